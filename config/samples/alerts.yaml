# Prometheus alert rules for a Keyup cluster whose nodes are scraped as the job "keyup".
groups:
  - name: keyup-cluster
    rules:
      - alert: KeyupNodeDown
        expr: up{job="keyup"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer. See keyup cluster status."
      - alert: KeyupNoNodeUp
        expr: absent(up{job="keyup"} == 1)
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No node answers. Nobody can call.
      - alert: KeyupNoQuorum
        expr: keyup_store_quorum == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no quorum. Calls go on, but changes are refused, and a call would not outlive its node."
      - alert: KeyupVoterLost
        expr: max(keyup_store_voters - keyup_store_voters_alive) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A voter of the store is dead. Restart it, or replace it with keyup cluster remove.
      - alert: KeyupPartnerDown
        expr: max by (partner) (keyup_partner_up) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "No node reaches the partner {{ $labels.partner }}. See keyup partner show."
      - alert: KeyupRecordsLost
        expr: increase(keyup_journal_dropped_total[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} loses entries of its journal of {{ $labels.journal }}. Its disk is full, or too slow."
      - alert: KeyupCertificateExpires
        expr: >-
          keyup_sip_certificate_expiry_timestamp_seconds - time() < 14 * 86400
          or keyup_http_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels: {severity: warning}
        annotations:
          summary: "A TLS certificate of {{ $labels.instance }} has less than two weeks left."

  # TS 22.179 gives the whole system 300 ms for the floor, 1 s for set-up and 300 ms for
  # speech. These fire well before the server alone uses that up.
  - name: keyup-calls
    rules:
      - alert: KeyupSlowSetUp
        expr: histogram_quantile(0.95, sum by (instance, le) (rate(keyup_call_setup_seconds_bucket[5m]))) > 0.3
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One call in twenty takes {{ $labels.instance }} over 300 ms to set up. That includes the way to the callee and back."
      - alert: KeyupSlowFloor
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(keyup_floor_grant_seconds_bucket[5m]))) > 0.04
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "One talker in a hundred waits over 40 ms for {{ $labels.instance }} to grant the floor."
      - alert: KeyupSlowRelay
        expr: histogram_quantile(0.95, sum by (instance, le) (rate(keyup_relay_delay_seconds_bucket[5m]))) > 0.02
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} holds speech up for over 20 ms. Its processors may be too busy."
      - alert: KeyupOverloaded
        expr: >-
          sum by (instance) (rate(keyup_limit_refusals_total{limit=~"calls|transactions|connections"}[5m])) > 0
          or sum by (instance) (rate(keyup_actor_messages_refused_total[5m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is at a limit, and refuses new work."
      - alert: KeyupActorPanicked
        expr: increase(keyup_actor_panics_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "An actor has crashed on {{ $labels.instance }}. This is a bug: its log has the stack."
