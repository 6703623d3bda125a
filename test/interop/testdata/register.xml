<?xml version="1.0" encoding="UTF-8"?>
<!--
  Registers with digest (RFC 3261 10, 22.4; TS 24.379 7.2) and asks for the server's OPTIONS.
  It then stays for the time given by -d, so that an out-of-call scenario (-oocsf) can take calls on the
  address or connection that registered.
-->
<scenario name="register">
  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:[service]@example.org>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Expires: 600
    Content-Length: 0
  ]]></send>

  <recv response="401" auth="true">
    <action>
      <ereg search_in="hdr" header="WWW-Authenticate:" regexp="Digest .*realm=&quot;example.org&quot;" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    REGISTER sip:example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:[service]@example.org>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    [authentication]
    Expires: 600
    Content-Length: 0
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Contact:" start_line="true" regexp=";expires=[1-9]" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    OPTIONS sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: options///[call_id]
    CSeq: 1 OPTIONS
    Content-Length: 0
  ]]></send>

  <recv response="200">
    <action>
      <ereg search_in="hdr" header="Allow:" regexp="INVITE" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Allow:" regexp="MESSAGE" check_it="true" assign_to="_"/>
      <log message="registered"/>
    </action>
  </recv>

  <pause/>
</scenario>
