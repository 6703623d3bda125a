<?xml version="1.0" encoding="UTF-8"?>
<!--
  Out of call. Takes the server's transfer request, and gives its target to call_transferred.xml.
-->
<scenario name="told_to_transfer">
  <Global variables="told,target"/>

  <recv request="MESSAGE">
    <action>
      <ereg search_in="body" regexp="&lt;request-type&gt;transfer-private-call-request&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-request-uri[^&gt;]*&gt;&lt;mcpttURI&gt;sip:alice@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-calling-user-id[^&gt;]*&gt;&lt;mcpttURI&gt;sip:bob@example.org&lt;" check_it="true" assign_to="_"/>
      <ereg search_in="body" regexp="&lt;mcptt-called-party-id[^&gt;]*&gt;&lt;mcpttURI&gt;([^&lt;]+)&lt;" check_it="true" assign_to="_,target"/>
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

  <nop><action><assign assign_to="told" value="1"/></action></nop>

  <Reference variables="told,target"/>
</scenario>
