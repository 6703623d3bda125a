<?xml version="1.0" encoding="UTF-8"?>
<!--
  Calls Bob, and answers one re-INVITE, from wherever it comes. It logs where the relay takes speech, before
  and after, and on cue hangs up at the new Contact.
-->
<scenario name="call_moved">
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Accept-Contact: *;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Answer-Mode: Auto
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [speech_port] RTP/AVP 96
    i=speech
    a=rtpmap:96 AMR-WB/16000

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <session-type>private</session-type>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
      <list><entry uri="sip:bob@example.org"/></list>
    </resource-lists>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="hdr" header="To:" start_line="true" regexp=";tag=[^;]+" check_it="true" assign_to="tag"/>
      <ereg search_in="body" regexp="c=IN IP4 ([0-9.]+)" check_it="true" assign_to="_,host"/>
      <ereg search_in="body" regexp="m=audio ([1-9][0-9]*) RTP/AVP 96" check_it="true" assign_to="_,port"/>
      <log message="relay [$host]:[$port]"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <!-- The call stays up until the test, as 3PCC twin, echoes this command. -->
  <sendCmd><![CDATA[
    Call-ID: [call_id]
  ]]></sendCmd>

  <!-- SIPp sends everything to one address, unless it is told to follow the Via (RFC 3261 18.2.2). -->
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="hdr" header="Via:" regexp="SIP/2.0/UDP ([0-9.]+):([0-9]+)" check_it="true" assign_to="_,heir,heir_port"/>
      <setdest host="[$heir]" port="[$heir_port]" protocol="udp"/>
      <ereg search_in="body" regexp="c=IN IP4 ([0-9.]+)" check_it="true" assign_to="_,host"/>
      <ereg search_in="body" regexp="m=audio ([1-9][0-9]*) RTP/AVP 96" check_it="true" assign_to="_,port"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [speech_port] RTP/AVP 96
    i=speech
    a=rtpmap:96 AMR-WB/16000
  ]]></send>
  <recv request="ACK"><action><log message="relay [$host]:[$port]"/></action></recv>
  <recvCmd/>

  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>[$tag]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
