# For promtool: node "well" raises no alert, and node "ill" raises each that one node can.
rule_files: [../../../config/samples/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="keyup", instance="well"}', values: 1x15 0x5}
      - {series: 'up{job="keyup", instance="ill"}', values: 0x21}
      - {series: 'keyup_store_quorum{instance="well"}', values: 1x15}
      - {series: 'keyup_store_quorum{instance="ill"}', values: 0x15}
      - {series: 'keyup_store_voters{instance="well"}', values: 3x15}
      - {series: 'keyup_store_voters_alive{instance="well"}', values: 2x15}
      - {series: 'keyup_partner_up{instance="well", partner="fire"}', values: 1x15}
      - {series: 'keyup_partner_up{instance="ill", partner="fire"}', values: 0x15}
      - {series: 'keyup_partner_up{instance="well", partner="rail"}', values: 0x15}
      - {series: 'keyup_sip_certificate_expiry_timestamp_seconds{instance="well"}', values: 2000000x15}
      - {series: 'keyup_sip_certificate_expiry_timestamp_seconds{instance="ill"}', values: 2000000x15}
      - {series: 'keyup_http_certificate_expiry_timestamp_seconds{instance="ill"}', values: 1000000x15}
      - {series: 'keyup_call_setup_seconds_bucket{instance="well", le="0.3"}', values: 0+99x15}
      - {series: 'keyup_call_setup_seconds_bucket{instance="well", le="1"}', values: 0+100x15}
      - {series: 'keyup_call_setup_seconds_bucket{instance="well", le="+Inf"}', values: 0+100x15}
      - {series: 'keyup_call_setup_seconds_bucket{instance="ill", le="0.3"}', values: 0+90x15}
      - {series: 'keyup_call_setup_seconds_bucket{instance="ill", le="1"}', values: 0+100x15}
      - {series: 'keyup_call_setup_seconds_bucket{instance="ill", le="+Inf"}', values: 0+100x15}
      - {series: 'keyup_floor_grant_seconds_bucket{instance="ill", le="0.1"}', values: 0+9x15}
      - {series: 'keyup_floor_grant_seconds_bucket{instance="ill", le="+Inf"}', values: 0+10x15}
      - {series: 'keyup_relay_delay_seconds_bucket{instance="ill", le="0.1"}', values: 0+9x15}
      - {series: 'keyup_relay_delay_seconds_bucket{instance="ill", le="+Inf"}', values: 0+10x15}
      - {series: 'keyup_limit_refusals_total{instance="well", limit="rate"}', values: 0+5x15}
      - {series: 'keyup_limit_refusals_total{instance="ill", limit="calls"}', values: 0x15}
      - {series: 'keyup_actor_messages_refused_total{instance="ill"}', values: 0+5x15}
      - {series: 'keyup_actor_panics_total{instance="well"}', values: 0x15}
      - {series: 'keyup_actor_panics_total{instance="ill"}', values: 0x10 1x5}
      - {series: 'keyup_journal_dropped_total{instance="well", journal="calls"}', values: 7x15}
      - {series: 'keyup_journal_dropped_total{instance="ill", journal="calls"}', values: 0+1x15}
    promql_expr_test:
      - expr: count by (alertname, instance, partner) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="KeyupNodeDown", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupNoQuorum", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupRecordsLost", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupVoterLost"}', value: 1}
          - {labels: '{alertname="KeyupPartnerDown", partner="rail"}', value: 1}
          - {labels: '{alertname="KeyupCertificateExpires", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupSlowSetUp", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupSlowFloor", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupSlowRelay", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupOverloaded", instance="ill"}', value: 1}
          - {labels: '{alertname="KeyupActorPanicked", instance="ill"}', value: 1}
      - expr: count(ALERTS{alertstate="firing", alertname="KeyupNoNodeUp"})
        eval_time: 20m
        exp_samples: [{labels: "{}", value: 1}]
