# Every key, away from its default, in the various ways that people write them.
service:
  forwarding: {max_immediate: 2, max_other: 3, max_total: 4, no_answer_after: 5s}
  transfer: {release: At-Once}
  grant_lifetime: 6 s
  calls: {ring_timeout: 7s, max_with_floor: 8m, max_without_floor: 1h30m, hang_time: 9s, max_per_user: 010}
  max_clients: "11"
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
    enabled: no
    username: a1
    password: 0012
    sip_identity: tel:+1-555-555-0101
    may_make_calls: False
    may_take_calls: off
    may_call: nobody
    may_receive_from: sip:bob@example.org
    may_forward_to:
      - sip:bob@example.org
      - sip:carol@example.org
    may_transfer_to: [Anyone]
    commencement: forced
    # Longer than the ring timeout, which it overrides.
    forwarding: {to: sip:carol@example.org, when: [not-available, immediate], after: 2m}
    floor: {max_priority: 98, may_override: true, receive_only: true}
