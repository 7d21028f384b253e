# "critical" means that people cannot sign in, or that data is at risk. docs/monitoring.md says what to do.
# Every node reports what it reads from the shared database, so those rules take the maximum of a job.
groups:
  - name: wardkey-nodes
    rules:
      - alert: WardkeyDown
        expr: max by (job) (up{job=~".*wardkey.*"}) == 0 or absent(up{job=~".*wardkey.*"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No node of Wardkey answers.

      - alert: WardkeyNodeDown
        expr: up{job=~".*wardkey.*"} == 0 and on (job) max by (job) (up) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: WardkeyRestarting
        expr: changes(process_start_time_seconds{job=~".*wardkey.*"}[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has restarted {{ $value }} times in 30 minutes."

      - alert: WardkeyFileLimitNear
        expr: process_open_fds{job=~".*wardkey.*"} / process_max_fds > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} will soon be unable to accept connections."

      - alert: WardkeyDatabaseDown
        expr: wardkey_database_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} gets no answer from the database."

      - alert: WardkeyDatabasePoolFull
        expr: avg_over_time(wardkey_database_connections_in_use[5m]) / wardkey_database_connections_max > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Requests on {{ $labels.instance }} wait for a database connection."

      - alert: WardkeyRedisDown
        expr: wardkey_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} counts its rate limits alone."

      - alert: WardkeyHashQueueLong
        expr: avg_over_time(wardkey_password_hashes_waiting[5m]) > 16
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Sign-ins on {{ $labels.instance }} wait for password hashing."

  - name: wardkey-requests
    rules:
      # Without probes and the feed's polls, whose steady successes would hide the failures of a quiet hour.
      - alert: WardkeyErrors
        expr: |
          sum by (job) (rate(wardkey_http_requests_total{route!~"/healthz|/readyz|/metrics|/revocations", status=~"5.."}[5m]))
            / sum by (job) (rate(wardkey_http_requests_total{route!~"/healthz|/readyz|/metrics|/revocations"}[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail."

      - alert: WardkeyTokensSlow
        expr: |
          histogram_quantile(0.99, sum by (job, le) (rate(wardkey_http_request_duration_seconds_bucket{route="/token"}[5m]))) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: One token request in a hundred takes over half a second.

      - alert: WardkeyPasswordGuessing
        expr: |
          sum by (job) (rate(wardkey_sign_ins_total{outcome=~"wrong_password|locked|rate_limited"}[10m])) > 0.5
            and
          sum by (job) (rate(wardkey_sign_ins_total{outcome=~"wrong_password|locked|rate_limited"}[10m]))
            > sum by (job) (rate(wardkey_sign_ins_total{outcome="success"}[10m]))
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Over 30 sign-ins a minute fail, which is more than succeed.

      - alert: WardkeyRateLimiting
        expr: sum by (job) (rate(wardkey_rate_limit_refusals_total[5m])) > 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: Rate limits refuse more than a request a second.

  - name: wardkey-upkeep
    rules:
      - alert: WardkeyJobsStuck
        expr: max by (job) (wardkey_jobs_oldest_age_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Mail, webhooks or other jobs have waited over five minutes.

      - alert: WardkeyJobsFailed
        expr: max by (job) (wardkey_jobs_failed) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Jobs have failed for good: {{ $value }}."

      # A message fails for good only after seven hours, and people wait for their codes now.
      - alert: WardkeyMailFailing
        expr: |
          sum by (job) (increase(wardkey_job_attempts_total{kind="send_message", outcome="failure"}[15m])) >= 2
            unless
          sum by (job) (increase(wardkey_job_attempts_total{kind="send_message", outcome="success"}[15m])) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Every attempt to send mail or SMS fails.

      - alert: WardkeyAuditUnsealed
        expr: max by (job) (wardkey_audit_unsealed_age_seconds) > 60
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The audit log is not being sealed, so webhooks and notifications wait too.

      - alert: WardkeyBackupOverdue
        expr: max by (job) (wardkey_backup_age_seconds) > 2 * (max by (job) (wardkey_backup_interval_seconds) > 0)
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: The last backup is more than two intervals old.

      - alert: WardkeyNeverBackedUp
        expr: |
          max by (job) (wardkey_backup_interval_seconds) > 0
            and max by (job) (wardkey_database_up) == 1
            unless max by (job) (wardkey_backup_age_seconds)
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: Backups are scheduled, but none has been made.

      - alert: WardkeySigningKeysOld
        expr: max by (job) (wardkey_signing_key_age_seconds - wardkey_signing_key_rotation_seconds) > 3600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The signing keys have not been rotated when they were due.
