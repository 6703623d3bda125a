<?xml version="1.0" encoding="UTF-8"?>
<!--
  Victor answers Alice, and on cue transfers her to Carol. In the order of TS 23.379 his server releases the call and
  then sends the request; in that of TS 24.379 the call is still up, and Keyup releases it. The response is another run.
  Key: order, which is bye-first or message-first.
-->
<scenario name="vendor_transfer">
  <recv request="OPTIONS" optional="true" next="probe">
    <action>
      <ereg search_in="msg" regexp="^OPTIONS sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="MESSAGE" optional="true" next="response">
    <action>
      <ereg search_in="msg" regexp="^MESSAGE sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;response-type&gt;transfer-private-call-response&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;transfer-call-outcome&gt;success&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:victor@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-called-party-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:carol@example.org&lt;" check_it="true" assign_to="_"/>
    </action>
  </recv>
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="msg" regexp="^INVITE sip:mcptt@county.example SIP/2.0" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="P-Asserted-Service:" start_line="true" regexp="urn:urn-7:3gpp-service.ims.icsi.mcptt" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;session-type&gt;private&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:victor@county.example&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="hdr" header="From:" start_line="true" regexp=".+" check_it="true" assign_to="from"/>
      <ereg search_in="hdr" header="To:" start_line="true" regexp=".+" check_it="true" assign_to="to"/>
      <ereg search_in="body" regexp="c=IN IP4 ([0-9.]+)" check_it="true" assign_to="_,host"/>
      <ereg search_in="body" regexp="m=audio ([1-9][0-9]*) RTP/AVP 96" check_it="true" assign_to="_,speech"/>
      <ereg search_in="body" regexp="m=application ([1-9][0-9]*) udp MCPTT" check_it="true" assign_to="_,floor"/>
      <log message="relay [$host]:[$speech]"/>
      <log message="floor [$host]:[$floor]"/>
      <assignstr assign_to="order" value="[order]"/>
      <ereg search_in="var" variable="order" regexp="^bye-first$" assign_to="early"/>
    </action>
  </recv>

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

  <!-- They talk until the test, as 3PCC twin, echoes this command. -->
  <sendCmd><![CDATA[
    Call-ID: [call_id]
  ]]></sendCmd>
  <recvCmd/>

  <send retrans="500" condexec="early"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From:[$to];tag=[pid]-[call_number]
    To:[$from]
    Call-ID: [call_id]
    CSeq: 1 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200" condexec="early"/>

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
      <m:mcptt-called-party-id type="Normal"><m:mcpttURI>sip:carol@example.org</m:mcpttURI></m:mcptt-called-party-id>
      <m:anyExt>
        <m:request-type>transfer-private-call-request</m:request-type>
      </m:anyExt>
    </m:mcptt-Params></m:mcpttinfo>
  ]]></send>
  <recv response="200"/>

  <recv request="BYE" condexec="early" condexec_inverse="true"/>

  <send condexec="early" condexec_inverse="true"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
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
