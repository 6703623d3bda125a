# Every key, away from its default, in the various ways that people write them.
service:
  forwarding: {max_immediate: 2, max_other: 3, max_total: 4, no_answer_after: 5s}
  transfer: {release: On-Success}
  grant_lifetime: 6 s
  calls: {ring_timeout: 7s, max_with_floor: 8m, max_without_floor: 1h30m, hang_time: 9s, max_per_user: 010, emergency_timeout: 0}
  max_clients: "11"
  resource_priority: {normal: MCPTTQ.1, emergency: mcpttq.14}
  time_zone: Europe/Oslo
  protection: {speech: End-To-End, control: off, confidentiality: required, integrity: Required}
  floor:
    end_of_media: 6s
    talk_limit: 12s
    grace: 0
    idle_repeat: 13s
    revoke_repeat: 14s
    grant_repeat: 500ms
    max_queue_wait: 0s
    idle_repeats: 15
    grant_repeats: 16
    queue_depth: 0
users:
  - name: "Alice Mu\u0308ller"
    id: <sip:alice@Example.org>
    username: a1
    password: 0012
    sip_identity: tel:+1-555-555-0101
    role: Night shift
    <<: &rights
      enabled: no
      kms: kms.example.org
      needs_token: no
      sdes: required
      may_make_calls: False
      may_take_calls: off
      may_call: nobody
      may_receive_from: sip:bob@example.org
      may_forward_to:
        - sip:bob@example.org
        - sip:carol@example.org
      may_forward_manually_to: [anyone, sip:bob@example.org]
      may_forward_when: [manual, immediate, not-available]
      may_set_forwarding_for: [sip:carol@example.org]
      may_transfer_to: [Anyone]
      commencement: forced
      hide_failure_reasons: yes
      may_raise_emergency: on
      may_cancel_emergency: 1
      may_call_first_to_answer: true
      may_request_call_back: TRUE
      may_cancel_call_back: true
      may_initiate_remotely: true
      may_take_over_aliases: true
      max_calls: 17
      max_clients: 18
      aliases:
        - id: sip:duty-officer@example.org
          may_call: nobody
          may_receive_from: [sip:duty-officer@example.org]
          hours: 22:00 – 6:30
          inside: {centre: [59.91, 10.75], radius: 1.5 km}
          outside:
            corners: [[59.9, 10.7], [59.9, 10.75], [59.91, 10.75]]
          compulsory: true
      # Longer than the ring timeout, which it overrides.
      forwarding: {enabled: false, to: sip:carol@example.org, when: [not-available, immediate], after: 2m}
      floor: {max_priority: 98, may_override: true, receive_only: true}
  - {id: sip:bob@example.org, password: bob-secret}
  - {id: sip:carol@example.org, password: carol-secret}
roles:
  - {name: Night shift, may_call: [sip:bob@example.org]}
  - {name: everything, <<: *rights}
aliases:
  - id: sip:duty-officer@example.org
    name: Duty officer
    users: [sip:alice@example.org, sip:carol@example.org]
    max_holders: 1
    take_over: true
    priority: 200
    selection: Round-Robin
