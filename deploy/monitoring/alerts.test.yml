# promtool test rules alerts.test.yml
# Each case has a healthy series beside the faulty one, or a time before the alert is due.
rule_files:
  - alerts.yml

tests:
  - name: one node goes, and then the other
    interval: 1m
    input_series:
      - series: 'up{job="wardkey", instance="a"}'
        values: 0x20
      - series: 'up{job="wardkey", instance="b"}'
        values: 1x9 0x10
      - series: 'up{job="other", instance="c"}'
        values: 0x20
    alert_rule_test:
      - alertname: WardkeyNodeDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey, instance: a }
            exp_annotations: { summary: "a does not answer." }
      - { alertname: WardkeyDown, eval_time: 6m }
      - alertname: WardkeyDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: wardkey }
            exp_annotations: { summary: "No node of Wardkey answers." }
      - { alertname: WardkeyNodeDown, eval_time: 12m }

  - name: discovery finds no node
    interval: 1m
    input_series:
      - series: 'up{job="other", instance="a"}'
        values: 1x5
    alert_rule_test:
      - alertname: WardkeyDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: "No node of Wardkey answers." }

  - name: a node crashes again and again, and another is upgraded once
    interval: 1m
    input_series:
      - series: 'process_start_time_seconds{job="wardkey", instance="a"}'
        values: 1 2 3 4
      - series: 'process_start_time_seconds{job="wardkey", instance="b"}'
        values: 1 1 2 2
    alert_rule_test:
      - alertname: WardkeyRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey, instance: a }
            exp_annotations: { summary: "a has restarted 3 times in 30 minutes." }

  - name: a node runs out of room
    interval: 1m
    input_series:
      - series: 'process_open_fds{job="wardkey", instance="a"}'
        values: 900x15
      - series: 'process_max_fds{job="wardkey", instance="a"}'
        values: 1024x15
      - series: 'process_open_fds{job="wardkey", instance="b"}'
        values: 900x15
      - series: 'process_max_fds{job="wardkey", instance="b"}'
        values: 65536x15
      - series: 'wardkey_database_connections_in_use{job="wardkey", instance="a"}'
        values: 16x15
      - series: 'wardkey_database_connections_max{job="wardkey", instance="a"}'
        values: 16x15
      - series: 'wardkey_database_connections_in_use{job="wardkey", instance="b"}'
        values: 1x7 16 1x7
      - series: 'wardkey_database_connections_max{job="wardkey", instance="b"}'
        values: 16x15
      - series: 'wardkey_password_hashes_waiting{job="wardkey", instance="a"}'
        values: 40x15
      - series: 'wardkey_password_hashes_waiting{job="wardkey", instance="b"}'
        values: 4x15
    alert_rule_test:
      - alertname: WardkeyFileLimitNear
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey, instance: a }
            exp_annotations: { summary: "a will soon be unable to accept connections." }
      - alertname: WardkeyDatabasePoolFull
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey, instance: a }
            exp_annotations: { summary: "Requests on a wait for a database connection." }
      - alertname: WardkeyHashQueueLong
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey, instance: a }
            exp_annotations: { summary: "Sign-ins on a wait for password hashing." }

  - name: an outage alerts, and a blip does not
    interval: 1m
    input_series:
      - series: 'wardkey_database_up{job="wardkey", instance="a"}'
        values: 0x10
      - series: 'wardkey_database_up{job="wardkey", instance="b"}'
        values: 1x5 0 1x4
      - series: 'wardkey_redis_up{job="wardkey", instance="a"}'
        values: 0x10
      - series: 'wardkey_redis_up{job="wardkey", instance="b"}'
        values: 1x3 0x2 1x4
    alert_rule_test:
      - alertname: WardkeyDatabaseDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: wardkey, instance: a }
            exp_annotations: { summary: "a gets no answer from the database." }
      - alertname: WardkeyRedisDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey, instance: a }
            exp_annotations: { summary: "a counts its rate limits alone." }

  - name: errors count against real traffic, and refusals are no errors
    interval: 1m
    input_series:
      - series: 'wardkey_http_requests_total{job="wardkey", instance="a", route="/token", status="200"}'
        values: 0+50x40
      - series: 'wardkey_http_requests_total{job="wardkey", instance="a", route="/token", status="400"}'
        values: 0+40x40
      - series: 'wardkey_http_requests_total{job="wardkey", instance="a", route="/token", status="503"}'
        values: 0x20 10+10x19
      - series: 'wardkey_http_requests_total{job="wardkey", instance="a", route="/readyz", status="200"}'
        values: 0+6000x40
    alert_rule_test:
      - { alertname: WardkeyErrors, eval_time: 20m }
      - alertname: WardkeyErrors
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: critical, job: wardkey }
            exp_annotations: { summary: "10% of requests fail." }

  - name: tokens become slow, and long polls always were
    interval: 1m
    input_series:
      - series: 'wardkey_http_request_duration_seconds_bucket{job="wardkey", instance="a", route="/token", le="0.5"}'
        values: 0+100x20 2090+90x19
      - series: 'wardkey_http_request_duration_seconds_bucket{job="wardkey", instance="a", route="/token", le="1.0"}'
        values: 0+100x40
      - series: 'wardkey_http_request_duration_seconds_bucket{job="wardkey", instance="a", route="/token", le="+Inf"}'
        values: 0+100x40
      - series: 'wardkey_http_request_duration_seconds_bucket{job="wardkey", instance="a", route="/revocations", le="0.5"}'
        values: 0x40
      - series: 'wardkey_http_request_duration_seconds_bucket{job="wardkey", instance="a", route="/revocations", le="1.0"}'
        values: 0x40
      - series: 'wardkey_http_request_duration_seconds_bucket{job="wardkey", instance="a", route="/revocations", le="+Inf"}'
        values: 0+100x40
    alert_rule_test:
      - { alertname: WardkeyTokensSlow, eval_time: 20m }
      - alertname: WardkeyTokensSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "One token request in a hundred takes over half a second." }

  - name: guessing, beside a large instance's typing mistakes
    interval: 1m
    input_series:
      - series: 'wardkey_sign_ins_total{job="wardkey", instance="a", outcome="wrong_password"}'
        values: 0+60x30
      - series: 'wardkey_sign_ins_total{job="wardkey", instance="a", outcome="success"}'
        values: 0+5x30
      - series: 'wardkey_sign_ins_total{job="wardkey-large", instance="a", outcome="wrong_password"}'
        values: 0+60x30
      - series: 'wardkey_sign_ins_total{job="wardkey-large", instance="a", outcome="success"}'
        values: 0+900x30
      - series: 'wardkey_rate_limit_refusals_total{job="wardkey", instance="a"}'
        values: 0+120x30
      - series: 'wardkey_rate_limit_refusals_total{job="wardkey-large", instance="a"}'
        values: 0+6x30
    alert_rule_test:
      - alertname: WardkeyPasswordGuessing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "Over 30 sign-ins a minute fail, which is more than succeed." }
      - alertname: WardkeyRateLimiting
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "Rate limits refuse more than a request a second." }

  - name: work that waits alerts once, however many nodes see it
    interval: 1m
    input_series:
      - series: 'wardkey_jobs_oldest_age_seconds{job="wardkey", instance="a"}'
        values: 0+60x20
      - series: 'wardkey_jobs_oldest_age_seconds{job="wardkey", instance="b"}'
        values: 0+60x20
      - series: 'wardkey_audit_unsealed_age_seconds{job="wardkey", instance="a"}'
        values: 0+60x20
      - series: 'wardkey_audit_unsealed_age_seconds{job="wardkey", instance="b"}'
        values: 0+60x20
      - series: 'wardkey_jobs_failed{job="wardkey", instance="a"}'
        values: 0x5 2x14
      - series: 'wardkey_jobs_failed{job="wardkey", instance="b"}'
        values: 0x5 2x14
    alert_rule_test:
      - { alertname: WardkeyJobsStuck, eval_time: 6m }
      - { alertname: WardkeyAuditUnsealed, eval_time: 6m }
      - { alertname: WardkeyJobsFailed, eval_time: 6m }
      - alertname: WardkeyJobsStuck
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "Mail, webhooks or other jobs have waited over five minutes." }
      - alertname: WardkeyAuditUnsealed
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "The audit log is not being sealed, so webhooks and notifications wait too." }
      - alertname: WardkeyJobsFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "Jobs have failed for good: 2." }

  - name: all mail fails, and elsewhere only some
    interval: 1m
    input_series:
      - series: 'wardkey_job_attempts_total{job="wardkey", instance="a", kind="send_message", outcome="failure"}'
        values: 0+1x15
      - series: 'wardkey_job_attempts_total{job="wardkey-large", instance="a", kind="send_message", outcome="failure"}'
        values: 0+1x15
      - series: 'wardkey_job_attempts_total{job="wardkey-large", instance="a", kind="send_message", outcome="success"}'
        values: 0+9x15
    alert_rule_test:
      - alertname: WardkeyMailFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "Every attempt to send mail or SMS fails." }

  - name: backups stop, and elsewhere are turned off
    interval: 1m
    input_series:
      - series: 'wardkey_backup_age_seconds{job="wardkey", instance="a"}'
        values: 42000+60x60
      - series: 'wardkey_backup_interval_seconds{job="wardkey", instance="a"}'
        values: 21600x60
      - series: 'wardkey_backup_age_seconds{job="wardkey-off", instance="a"}'
        values: 999999x60
      - series: 'wardkey_backup_interval_seconds{job="wardkey-off", instance="a"}'
        values: 0x60
    alert_rule_test:
      - { alertname: WardkeyBackupOverdue, eval_time: 20m }
      - alertname: WardkeyBackupOverdue
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: critical, job: wardkey }
            exp_annotations: { summary: "The last backup is more than two intervals old." }

  - name: the first backup comes late
    interval: 1m
    input_series:
      - series: 'wardkey_backup_interval_seconds{job="wardkey", instance="a"}'
        values: 21600x140
      - series: 'wardkey_database_up{job="wardkey", instance="a"}'
        values: 1x140
      - series: 'wardkey_backup_age_seconds{job="wardkey", instance="a"}'
        values: _x130 0+60x9
    alert_rule_test:
      - alertname: WardkeyNeverBackedUp
        eval_time: 125m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "Backups are scheduled, but none has been made." }
      - { alertname: WardkeyNeverBackedUp, eval_time: 135m }

  - name: keys outlive their period
    interval: 1m
    input_series:
      - series: 'wardkey_signing_key_age_seconds{job="wardkey", instance="a"}'
        values: 86400+60x90
      - series: 'wardkey_signing_key_rotation_seconds{job="wardkey", instance="a"}'
        values: 86400x90
    alert_rule_test:
      - { alertname: WardkeySigningKeysOld, eval_time: 60m }
      - alertname: WardkeySigningKeysOld
        eval_time: 80m
        exp_alerts:
          - exp_labels: { severity: warning, job: wardkey }
            exp_annotations: { summary: "The signing keys have not been rotated when they were due." }
