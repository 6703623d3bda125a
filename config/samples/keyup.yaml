# Every setting of a node:  keyup serve --config keyup.yaml
# A flag beats a KEYUP_* variable, which beats this file. Relative paths start
# from this file's folder. Values are the defaults, but for bind, domain and
# provision.

# Dev mode needs no other setting, and refuses any address but loopback.
dev: false

# The one address at which clients reach this node. It goes into SDP, so it
# cannot be 0.0.0.0. Required outside dev mode.
bind: 127.0.0.1

# Behind a NAT that keeps ports: the public address, for SIP and SDP.
advertise: ""

# The SIP domain and digest realm. Stored passwords are tied to it: provision
# again after changing it. Required outside dev mode.
domain: example.org

# The directory of the store.
data: keyup-data

# Users, aliases, partners and service settings to apply at start-up, all or nothing.
provision: users.yaml

# Other nodes of the cluster: IP addresses or host names, with :PORT if their
# gossip port is not this node's. One is enough. Empty on the first node.
join: []

# The server's own keys from the KMS, with which it opens clients' CSKs.
keyring: ""

cluster:
  # The same on every node, at least 16 octets:  openssl rand -base64 32
  # Give the secret or a file that holds it. With neither, the node stays alone.
  secret: ""
  secret_file: ""
  site: default       # nodes that may fail together share a site
  timing: lan         # or wan, between sites; the same on every node
  gossip_port: 7946   # UDP and TCP
  actor_port: 7947
  # PEM files, all or none, in place of the certificates made from the secret.
  tls_cert: ""
  tls_key: ""
  tls_ca: ""

store:
  peer_port: 7948
  client_port: 7949
  voters: 5   # the most nodes that vote: 1, 3 or 5
  # An external etcd in place of the embedded one, and how to log in to it.
  endpoints: []   # like https://etcd1.example.org:2379
  tls_cert: ""
  tls_key: ""
  tls_ca: ""
  username: ""
  password: ""
  password_file: ""

sip:
  port: 5060       # UDP and TCP; 0 takes any free port
  tls_port: 5061   # opened only with a certificate, or in dev mode
  tls_cert: ""     # PEM files: give both or neither
  tls_key: ""
  # The identity to which clients send requests. By default, sip:mcptt@<domain>.
  psi: sip:mcptt@example.org
  # Ask for credentials with every request, even from a registered client.
  challenge_every_request: false
  max_connections: 20000   # TCP and TLS together
  max_rate: 2000           # new requests from one host in a second; 0 is no limit
  max_calls: 20000         # on this node
  digest: both             # or sha-256, or md5
  dscp: 40                 # CS5

# A SIP core in front, which authenticates clients and says who they are.
core:
  addresses: []   # like [192.0.2.5, 198.51.100.0/28]
  tls_ca: ""

# An OpenID provider. With one, a client needs an access token.
oidc:
  issuer: ""     # like https://id.example.org
  audience: ""
  tls_ca: ""

# Where partner systems reach this node. Clients do not use these ports.
partners:
  port: 7950       # other Keyup systems
  sip_port: 5070   # other vendors' systems, over UDP and TCP
  tls_port: 5071   # and over TLS

http:
  port: 8080   # 0 takes any free port
  # For the API, the console and the commands: at least 16 octets, or a file
  # that holds them. With no token, the API refuses everybody.
  admin_token: ""
  admin_token_file: ""
  # One that changes nothing, and sees no secret.
  read_token: ""
  read_token_file: ""
  # With these PEM files the port speaks only TLS.
  tls_cert: ""
  tls_key: ""

# What this node keeps of its call records, and as much again of its audit log.
records:
  keep_days: 90
  max_mib: 4096

media:
  ports: 20000-29999   # UDP, at least 4; 0 takes any free ports
  dscp: 46             # EF

log:
  level: info    # debug, info, warn or error
  format: text   # or json
