<?xml version="1.0" encoding="UTF-8"?>
<!--
  Out of call. Answers a call with floor control (TS 24.379 11.1.1) in either mode, and waits for the caller
  to hang up.
  Key: caller, the MCPTT ID that must be calling.
-->
<scenario name="answer_floor">
  <recv request="INVITE">
    <action>
      <ereg search_in="body" regexp="&lt;session-type&gt;private&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;([^&lt;]+)&lt;" check_it="true" assign_to="_,called"/>
      <assignstr assign_to="expected" value="[id]"/>
      <strcmp variable="called" variable2="expected" check_it="true"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;([^&lt;]+)&lt;" check_it="true" assign_to="_,calling"/>
      <assignstr assign_to="expected" value="[caller]"/>
      <strcmp variable="calling" variable2="expected" check_it="true"/>
      <ereg search_in="body" regexp="a=rtpmap:96 AMR-WB/16000" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="m=application [1-9][0-9]* udp MCPTT" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send retrans="500"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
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
    m=application [floor_port] udp MCPTT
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

  <nop><action><log message="done"/></action></nop>
</scenario>
