# For a log collector: only public lines, one JSON object each.
log_format: json
log_prefix: ""
scrub_private_logs: true
redact_patterns:
  - 'case-\d{6}'
