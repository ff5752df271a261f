# Prometheus alert rules for a worker that is scraped as job="harvester".
groups:
  - name: harvester
    rules:
      - alert: HarvesterDown
        expr: up{job="harvester"} == 0
        for: 10m
        labels: { severity: critical }
        annotations: { summary: "The worker is not running. Its exit code and log say why." }
      - alert: HarvesterLoginRefused
        # With no account left the worker exits, so its last word counts while it is down.
        expr: harvester_account_stopped == 1 or (last_over_time(harvester_account_stopped[7d]) == 1 and on (job, instance) up == 0)
        labels: { severity: critical }
        annotations: { summary: "CCEE refused the password of {{ $labels.account }}." }
      - alert: HarvesterIncomplete
        expr: time() - harvester_last_success_timestamp_seconds > 6 * 3600
        for: 6h
        labels: { severity: warning }
        annotations: { summary: "No complete pass for {{ $labels.account }}. See `harvester status`." }
      - alert: HarvesterBacklogStuck
        # `unless`, because there is no count of rows to compare before the first is stored.
        expr: harvester_backlog_key_days > 0 unless on (instance, account) increase(harvester_rows_total[15m]) > 0
        for: 2h
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.account }} has work to do and has stored nothing for two hours." }
      - alert: HarvesterQuotaRefusals
        expr: sum by (account, service) (rate(harvester_requests_total{outcome="quota_refused"}[30m])) / sum by (account, service) (rate(harvester_requests_total[30m])) > 0.05
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.service }} keeps refusing requests. Lower `quota`." }
      - alert: HarvesterConfigRejected
        expr: harvester_config_valid == 0
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "The config or a list is broken, so the last good one is in use." }
      - alert: HarvesterLoadBehind
        expr: harvester_load_behind_seconds > 2 * 3600
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.target }} is over two hours behind. The log says why." }
      - alert: HarvesterCertificateExpiring
        expr: harvester_certificate_expiry_days < 30
        labels: { severity: warning }
        annotations: { summary: "The certificate of {{ $labels.account }} expires in {{ $value }} days." }
