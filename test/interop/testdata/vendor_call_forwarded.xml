<?xml version="1.0" encoding="UTF-8"?>
<!--
  Server 1 of TS 23.379 10.7.5.2.5, from step 8. Victor's call, which Wendy has forwarded, goes to Carol. Logs where
  the relay takes speech and floor control, and waits for her to hang up.
-->
<scenario name="vendor_call_forwarded">
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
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
      <m:mcptt-request-uri type="Normal"><m:mcpttURI>sip:carol@example.org</m:mcpttURI></m:mcptt-request-uri>
      <m:mcptt-calling-user-id type="Normal"><m:mcpttURI>sip:victor@county.example</m:mcpttURI></m:mcptt-calling-user-id>
      <m:anyExt>
        <m:call-forwarding-ind>true</m:call-forwarding-ind>
        <m:forwarding-immediate-list><m:entry><m:uri-entry>sip:wendy@county.example</m:uri-entry></m:entry></m:forwarding-immediate-list>
      </m:anyExt>
    </m:mcptt-Params></m:mcpttinfo>
    --part--
  ]]></send>

  <recv response="100" optional="true"/>
  <recv response="180"/>
  <recv response="200" rrs="true">
    <action>
      <ereg search_in="body" regexp="mc_floor_ssrc" check_it_inverse="true" assign_to="_"/>
      <ereg search_in="body" regexp="c=IN IP4 ([0-9.]+)" check_it="true" assign_to="_,host"/>
      <ereg search_in="body" regexp="m=audio ([1-9][0-9]*) RTP/AVP 96" check_it="true" assign_to="_,speech"/>
      <ereg search_in="body" regexp="m=application ([1-9][0-9]*) udp MCPTT" check_it="true" assign_to="_,floor"/>
      <log message="relay [$host]:[$speech]"/>
      <log message="floor [$host]:[$floor]"/>
    </action>
  </recv>

  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:mcptt@county.example>;tag=[pid]-[call_number]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>

  <recv request="BYE"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
</scenario>
