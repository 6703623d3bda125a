<?xml version="1.0" encoding="UTF-8"?>
<!--
  Server 2 of TS 23.379 10.7.5.2.6. Alice's call to Victor is forwarded to Carol: a 480 with warning 175, and the
  forwarding request (step 4). The response that comes back (step 8) has a Call-ID of its own, and so is another run.
  Key: order, which is 480-first or message-first.
-->
<scenario name="vendor_forward">
  <recv request="OPTIONS" optional="true" next="probe">
    <action>
      <ereg search_in="msg" regexp="^OPTIONS sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="MESSAGE" optional="true" next="response">
    <action>
      <ereg search_in="msg" regexp="^MESSAGE sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;response-type&gt;forward-private-call-response&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;forwarding-call-outcome&gt;success&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:victor@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-called-party-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:carol@example.org&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="INVITE">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Service:" start_line="true" regexp="urn:urn-7:3gpp-service.ims.icsi.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;session-type&gt;private&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:victor@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="call-forwarding-ind" check_it_inverse="true" assign_to="_"/>
      <ereg search_in="hdr" header="Via:" start_line="true" regexp=".+" check_it="true" assign_to="via"/>
      <ereg search_in="hdr" header="From:" start_line="true" regexp=".+" check_it="true" assign_to="from"/>
      <ereg search_in="hdr" header="To:" start_line="true" regexp=".+" check_it="true" assign_to="to"/>
      <ereg search_in="hdr" header="CSeq:" start_line="true" regexp="[0-9]+" check_it="true" assign_to="sequence"/>
      <assignstr assign_to="order" value="[order]"/>
      <ereg search_in="var" variable="order" regexp="^480-first$" assign_to="early"/>
    </action>
  </recv>

  <send><![CDATA[
    SIP/2.0 100 Trying
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>

  <send retrans="500" condexec="early"><![CDATA[
    SIP/2.0 480 Temporarily Unavailable
    Via:[$via]
    From:[$from]
    To:[$to];tag=[pid]-[call_number]
    Call-ID: [call_id]
    CSeq: [$sequence] INVITE
    Warning: 399 county.example "175 call is forwarded"
    Content-Length: 0
  ]]></send>
  <recv request="ACK" condexec="early"/>

  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@example.org SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:mcptt@county.example>;tag=[pid]-[call_number]
    To: <sip:mcptt@example.org>
    Call-ID: request///[call_id]
    CSeq: 1 MESSAGE
    P-Asserted-Identity: <sip:mcptt@county.example>
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <?xml version="1.0" encoding="UTF-8"?>
    <m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0"><m:mcptt-Params>
      <m:mcptt-request-uri type="Normal"><m:mcpttURI>sip:alice@example.org</m:mcpttURI></m:mcptt-request-uri>
      <m:mcptt-calling-user-id type="Normal"><m:mcpttURI>sip:victor@county.example</m:mcpttURI></m:mcptt-calling-user-id>
      <m:anyExt>
        <m:request-type>forward-private-call-request</m:request-type>
        <m:forwarding-reason>immediate</m:forwarding-reason>
        <m:forwarded-by-mcptt-id>sip:victor@county.example</m:forwarded-by-mcptt-id>
        <m:forwarding-target-id>sip:carol@example.org</m:forwarding-target-id>
        <m:forwarding-target-orig-id>sip:carol@example.org</m:forwarding-target-orig-id>
      </m:anyExt>
    </m:mcptt-Params></m:mcpttinfo>
  ]]></send>

  <!-- A request that comes first has Keyup cancel the INVITE, before or after its 200. The 480 crosses that. -->
  <recv request="CANCEL" optional="true" next="overtaken"/>
  <recv response="200" test="early" next="done"/>
  <recv request="CANCEL" next="cancelled"/>
  <label id="overtaken"/>
  <recv response="200"/>
  <label id="cancelled"/>

  <send><![CDATA[
    SIP/2.0 200 OK
    Via:[$via]
    From:[$from]
    To:[$to];tag=[pid]-[call_number]
    Call-ID: [call_id]
    CSeq: [$sequence] CANCEL
    Content-Length: 0
  ]]></send>

  <send retrans="500"><![CDATA[
    SIP/2.0 480 Temporarily Unavailable
    Via:[$via]
    From:[$from]
    To:[$to];tag=[pid]-[call_number]
    Call-ID: [call_id]
    CSeq: [$sequence] INVITE
    Warning: 399 county.example "175 call is forwarded"
    Content-Length: 0
  ]]></send>
  <recv request="ACK"/>

  <label id="done"/>
  <nop next="end"><action><log message="done"/></action></nop>

  <label id="response"/>
  <nop><action><log message="response"/></action></nop>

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
