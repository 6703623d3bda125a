<?xml version="1.0" encoding="UTF-8"?>
<!--
  Out of call. Bob answers Alice and transfers her to Carol, unannounced (TS 24.379 11.1.8; T3). The server
  accepts, reports success and releases the call.
  The report has a Call-ID of its own, so the scenario runs twice: once for the call and once for the
  report.
-->
<scenario name="answer_and_transfer">
  <recv request="MESSAGE" optional="true" next="report">
    <action>
      <ereg search_in="body" regexp="&lt;response-type&gt;transfer-private-call-response&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;transfer-call-outcome&gt;success&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Answer-Mode:" regexp="^ *Auto" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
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

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: transfer///[call_id]
    CSeq: 1 MESSAGE
    Accept-Contact: *;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <mcptt-called-party-id type="Normal"><mcpttURI>sip:carol@example.org</mcpttURI></mcptt-called-party-id>
      <anyExt>
        <request-type>transfer-private-call-request</request-type>
        <call-to-functional-alias-ind>false</call-to-functional-alias-ind>
      </anyExt>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
      <list><entry uri="sip:alice@example.org"/></list>
    </resource-lists>
    --part--
  ]]></send>

  <recv response="200"/>

  <recv request="BYE"/>

  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <label id="report"/>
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
  <nop><action><log message="done"/></action></nop>
</scenario>
