<?xml version="1.0" encoding="UTF-8"?>
<!--
  Victor calls a user, and gets no answer but a refusal. Logs its status and warning.
  Key: callee.
-->
<scenario name="vendor_call_refused">
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 70
    From: <sip:mcptt@county.example>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    P-Asserted-Identity: <sip:mcptt@county.example>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Answer-Mode: Manual
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/sdp

    v=0
    o=county 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [speech_port] RTP/AVP 96
    i=speech
    a=rtpmap:96 AMR-WB/16000
    m=application [floor_port] udp MCPTT
    a=fmtp:MCPTT mc_queueing

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <?xml version="1.0" encoding="UTF-8"?>
    <m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcptt-Params>
      <m:session-type>private</m:session-type>
      <m:mcptt-request-uri type="Normal"><m:mcpttURI>[callee]</m:mcpttURI></m:mcptt-request-uri>
      <m:mcptt-calling-user-id type="Normal"><m:mcpttURI>sip:victor@county.example</m:mcpttURI></m:mcptt-calling-user-id>
    </m:mcptt-Params></m:mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="403" optional="true" next="refused">
    <action>
      <ereg search_in="hdr" header="Warning:" start_line="true" regexp="&quot;(.*)&quot;" check_it="true" assign_to="_,warning"/>
      <log message="refused 403 [$warning]"/>
    </action>
  </recv>
  <recv response="480">
    <action>
      <ereg search_in="hdr" header="Warning:" start_line="true" regexp="&quot;(.*)&quot;" check_it="true" assign_to="_,warning"/>
      <log message="refused 480 [$warning]"/>
    </action>
  </recv>

  <label id="refused"/>
  <send><![CDATA[
    ACK sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-[pid]-[call_number]
    Max-Forwards: 70
    From: <sip:mcptt@county.example>;tag=[pid]-[call_number]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
</scenario>
