<?xml version="1.0" encoding="UTF-8"?>
<!--
  Out of call. Answers a call at once, and then one re-INVITE, from wherever it comes. It logs where the relay
  takes speech, before and after, and waits for the caller to hang up.
-->
<scenario name="answer_moved">
  <recv request="INVITE">
    <action>
      <ereg search_in="body" regexp="c=IN IP4 ([0-9.]+)" check_it="true" assign_to="_,host"/>
      <ereg search_in="body" regexp="m=audio ([1-9][0-9]*) RTP/AVP 96" check_it="true" assign_to="_,port"/>
      <log message="relay [$host]:[$port]"/>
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
  ]]></send>
  <recv request="ACK"/>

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
