<?xml version="1.0" encoding="UTF-8"?>
<!--
  Out of call. Bob rings, and forwards Alice to Carol by hand (TS 24.379 11.1.9; F7). The server cancels
  his INVITE, and later tells him the outcome.
  That report has a Call-ID of its own, so the scenario runs twice: once for the call and once for the
  report.
-->
<scenario name="forward_by_hand">
  <recv request="MESSAGE" optional="true" next="report">
    <action>
      <ereg search_in="body" regexp="&lt;response-type&gt;forward-private-call-response&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarding-call-outcome&gt;success&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="INVITE">
    <action>
      <ereg search_in="hdr" header="Answer-Mode:" regexp="^ *Manual" check_it="true" assign_to="_"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 180 Ringing
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[service]@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
    Content-Length: 0
  ]]></send>

  <send><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:[service]@example.org>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: forward///[call_id]
    CSeq: 1 MESSAGE
    Accept-Contact: *;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
      <anyExt>
        <request-type>forward-private-call-request</request-type>
        <forwarding-reason>manual-input</forwarding-reason>
        <forwarding-target-orig-id>sip:carol@example.org</forwarding-target-orig-id>
      </anyExt>
    </mcptt-Params></mcpttinfo>
    --part
    Content-Type: application/resource-lists+xml

    <resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
      <list><entry uri="sip:alice@example.org"/></list>
    </resource-lists>
    --part--
  ]]></send>

  <!-- The 200 may come at any point from here, so SIPp must be told to let the unexpected pass. -->
  <recv request="CANCEL"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    SIP/2.0 487 Request Terminated
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]-[call_number]
    [last_Call-ID:]
    CSeq: [last_cseq_number] INVITE
    Content-Length: 0
  ]]></send>

  <recv request="ACK" next="end"/>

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
