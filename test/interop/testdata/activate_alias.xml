<?xml version="1.0" encoding="UTF-8"?>
<!--
  Activates the alias sip:duty@example.org (TS 24.379 9A.2.1.2; A1).
-->
<scenario name="activate_alias">
  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 1 PUBLISH
    Accept-Contact: *;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Event: presence
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-request-uri type="Normal"><mcpttURI>[id]</mcpttURI></mcptt-request-uri>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/pidf+xml

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:fa="urn:3gpp:ns:mcpttPresInfoFA:1.0" entity="[id]">
      <tuple id="sipp"><status><fa:functionalAlias functionalAliasID="sip:duty@example.org"/></status></tuple>
      <fa:p-id-fa>first</fa:p-id-fa>
    </presence>
    --part--
  ]]></send>
  <recv response="200"/>
</scenario>
