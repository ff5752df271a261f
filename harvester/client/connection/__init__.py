"""Getting through to the server: certificates, TLS, the proxy, and who is to blame."""
