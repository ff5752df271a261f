# For `promtool test rules`.
rule_files: [../configs/alerts.yml]
tests:
  - name: a backlog is stuck whether or not a row was ever stored
    interval: 1m
    input_series:
      - { series: 'harvester_backlog_key_days{account="never"}', values: 900x200 }
      - { series: 'harvester_backlog_key_days{account="stalled"}', values: 900x200 }
      - { series: 'harvester_rows_total{account="stalled",folder="f"}', values: 24x200 }
      - { series: 'harvester_backlog_key_days{account="busy"}', values: 900-1x200 }
      - { series: 'harvester_rows_total{account="busy",folder="f"}', values: 0+24x200 }
      - { series: 'harvester_backlog_key_days{account="idle"}', values: 0x200 }
    alert_rule_test:
      - { eval_time: 110m, alertname: HarvesterBacklogStuck }
      - eval_time: 130m
        alertname: HarvesterBacklogStuck
        exp_alerts:
          - exp_labels: { severity: warning, account: never }
            exp_annotations: { summary: never has work to do and has stored nothing for two hours. }
          - exp_labels: { severity: warning, account: stalled }
            exp_annotations: { summary: stalled has work to do and has stored nothing for two hours. }

  - name: a refused login outlasts the worker, until one starts with a good password
    interval: 1m
    input_series:
      - { series: 'harvester_account_stopped{job="harvester",account="main"}', values: 0 1 stale _x60 0x9 }
      - { series: 'up{job="harvester"}', values: 1 1 0x60 1x9 }
    alert_rule_test:
      - { eval_time: 0m, alertname: HarvesterLoginRefused }
      - eval_time: 60m
        alertname: HarvesterLoginRefused
        exp_alerts:
          - exp_labels: { severity: critical, job: harvester, account: main }
            exp_annotations: { summary: CCEE refused the password of main. }
      - eval_time: 60m
        alertname: HarvesterDown
        exp_alerts:
          - exp_labels: { severity: critical, job: harvester }
            exp_annotations: { summary: The worker is not running. Its exit code and log say why. }
      - { eval_time: 65m, alertname: HarvesterLoginRefused }

  - name: a worker in trouble raises each warning, and a sound one none
    interval: 1m
    input_series:
      - { series: 'harvester_last_success_timestamp_seconds{account="ill"}', values: 0x800 }
      - { series: 'harvester_last_success_timestamp_seconds{account="well"}', values: 0+60x800 }
      - { series: 'harvester_requests_total{account="ill",service="s",outcome="ok"}', values: 0+9x800 }
      - { series: 'harvester_requests_total{account="ill",service="s",outcome="quota_refused"}', values: 0+1x800 }
      - { series: 'harvester_requests_total{account="well",service="s",outcome="ok"}', values: 0+9x800 }
      - { series: 'harvester_certificate_expiry_days{account="ill"}', values: 29x800 }
      - { series: 'harvester_certificate_expiry_days{account="well"}', values: 31x800 }
      - { series: 'harvester_config_valid{account="ill"}', values: 0x800 }
      - { series: 'harvester_config_valid{account="well"}', values: 1x800 }
      - { series: 'harvester_load_behind_seconds{account="ill"}', values: 0+60x800 }
      - { series: 'harvester_load_behind_seconds{account="well"}', values: 600x800 }
    promql_expr_test:
      - expr: sum by (alertname, account) (ALERTS{alertstate="firing"})
        eval_time: 13h
        exp_samples:
          - { labels: '{alertname="HarvesterIncomplete",account="ill"}', value: 1 }
          - { labels: '{alertname="HarvesterQuotaRefusals",account="ill"}', value: 1 }
          - { labels: '{alertname="HarvesterCertificateExpiring",account="ill"}', value: 1 }
          - { labels: '{alertname="HarvesterLoadBehind",account="ill"}', value: 1 }
          - { labels: '{alertname="HarvesterConfigRejected",account="ill"}', value: 1 }
