<?xml version="1.0" encoding="UTF-8"?>
<!--
  Server 1 of TS 23.379 10.7.5.2.6. Takes the request that Victor's call to Bob go to Wendy (step 4), and
  returns Victor's response (step 8).
  Key: reason, the forwarding-reason that it must have.
-->
<scenario name="vendor_told_to_forward">
  <recv request="OPTIONS" optional="true" next="probe">
    <action>
      <ereg search_in="msg" regexp="^OPTIONS sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="MESSAGE">
    <action>
      <ereg search_in="msg" regexp="^MESSAGE sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;request-type&gt;forward-private-call-request&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:victor@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarded-by-mcptt-id&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarding-target-id&gt;sip:wendy@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarding-(immediate|other)-list&gt;&lt;entry&gt;&lt;uri-entry&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarding-reason&gt;([^&lt;]+)&lt;" check_it="true" assign_to="_,why"/>
      <assignstr assign_to="expected" value="[reason]"/>
      <strcmp variable="why" variable2="expected" check_it="true"/>
    </action>
  </recv>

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
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:mcptt@county.example>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: response///[call_id]
    CSeq: 1 MESSAGE
    P-Asserted-Identity: <sip:mcptt@county.example>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <?xml version="1.0" encoding="UTF-8"?>
    <m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcptt-Params>
      <m:mcptt-request-uri type="Normal"><m:mcpttURI>sip:bob@example.org</m:mcpttURI></m:mcptt-request-uri>
      <m:mcptt-calling-user-id type="Normal"><m:mcpttURI>sip:victor@county.example</m:mcpttURI></m:mcptt-calling-user-id>
      <m:mcptt-called-party-id type="Normal"><m:mcpttURI>sip:wendy@county.example</m:mcpttURI></m:mcptt-called-party-id>
      <m:anyExt>
        <m:response-type>forward-private-call-response</m:response-type>
        <m:forwarding-call-outcome>success</m:forwarding-call-outcome>
      </m:anyExt>
    </m:mcptt-Params></m:mcpttinfo>
  ]]></send>
  <recv response="200"/>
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
