<?xml version="1.0" encoding="UTF-8"?>
<!--
  Server 2 of TS 23.379 10.7.5.2.5. Takes Alice's call to Wendy, which must say that Bob forwarded it (step 8),
  rings, answers, logs where the relay takes speech and floor control, and waits for her to hang up.
-->
<scenario name="vendor_answer">
  <recv request="OPTIONS" optional="true" next="probe">
    <action>
      <ereg search_in="msg" regexp="^OPTIONS sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Service:" start_line="true" regexp="urn:urn-7:3gpp-service.ims.icsi.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;session-type&gt;private&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:wendy@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="Answer-Mode:" start_line="true" regexp="^ *Manual" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;call-forwarding-ind&gt;true&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarded-by-mcptt-id&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarding-immediate-list&gt;&lt;entry&gt;&lt;uri-entry&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="forwarding-other-list" check_it_inverse="true" assign_to="_"/>
      <ereg search_in="body" regexp="c=IN IP4 ([0-9.]+)" check_it="true" assign_to="_,host"/>
      <ereg search_in="body" regexp="m=audio ([1-9][0-9]*) RTP/AVP 96" check_it="true" assign_to="_,speech"/>
      <ereg search_in="body" regexp="m=application ([1-9][0-9]*) udp MCPTT" check_it="true" assign_to="_,floor"/>
      <log message="relay [$host]:[$speech]"/>
      <log message="floor [$host]:[$floor]"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:session-[call_number]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;isfocus
    Content-Type: application/sdp
    Content-Length: [len]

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
  ]]></send>
  <recv request="ACK"/>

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
  <nop next="end"><action><log message="done"/></action></nop>

  <label id="probe"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <label id="end"/>
  <nop/>
</scenario>
