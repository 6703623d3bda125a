<?xml version="1.0" encoding="UTF-8"?>
<!-- A profile from another system: no password, and much that Keyup does not use. -->
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:v="urn:example:vendor"
    XUI-URI="sip:alice@example.org" user-profile-index="3" v:batch="7">
  <Name xml:lang="en">Day shift</Name>
  <Status>true</Status>
  <Common index="0">
    <UserAlias><alias-entry index="1">Engine 4</alias-entry></UserAlias>
    <MCPTTUserID>
      <uri-entry>sip:alice@example.org</uri-entry>
      <display-name xml:lang="de">Alice Müller</display-name>
    </MCPTTUserID>
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI index="1">
          <uri-entry>sip:bob@example.org</uri-entry>
          <display-name>Bob &amp; crew</display-name>
        </PrivateCallURI>
        <PrivateCallProSeUser><User-Info-ID>0A0B0C0D0E0F</User-Info-ID></PrivateCallProSeUser>
        <PrivateCallURI><uri-entry>sip:carol@example.org</uri-entry></PrivateCallURI>
      </PrivateCallList>
      <EmergencyCall>
        <MCPTTPrivateRecipient>
          <entry entry-info="UsePreConfigured"><uri-entry>sip:carol@example.org</uri-entry></entry>
          <ProSeUserID-entry><User-Info-ID>010203040506</User-Info-ID></ProSeUserID-entry>
        </MCPTTPrivateRecipient>
      </EmergencyCall>
    </PrivateCall>
    <MCPTT-group-call><MaxSimultaneousCallsN6>4</MaxSimultaneousCallsN6></MCPTT-group-call>
    <MissionCriticalOrganization>Fire</MissionCriticalOrganization>
  </Common>
  <OffNetwork index="0"><User-Info-ID>A1B2C3D4E5F6</User-Info-ID></OffNetwork>
  <OnNetwork index="0">
    <MCPTTGroupInfo><entry><uri-entry>sip:station-4@example.org</uri-entry></entry></MCPTTGroupInfo>
    <MaxAffiliationsN2>12</MaxAffiliationsN2>
    <anyExt>
      <user-max-simultaneous-authorizations>2</user-max-simultaneous-authorizations>
      <AllowedMCPTTIdsForCallTransfer><entry><uri-entry>sip:bob@example.org</uri-entry></entry></AllowedMCPTTIdsForCallTransfer>
      <call-forwarding-on>true</call-forwarding-on>
      <call-forwarding-condition>no-answer</call-forwarding-condition>
      <call-forwarding-no-answer-timeout>PT1M30.5S</call-forwarding-no-answer-timeout>
      <call-forwarding-target>sip:carol@example.org</call-forwarding-target>
      <FunctionalAliasList>
        <entry>
          <uri-entry>sip:duty-officer@example.org</uri-entry>
          <anyExt>
            <LocationCriteriaForActivation>
              <EnterSpecificArea>
                <EllipsoidArcArea>
                  <Center><Longitude>12582912</Longitude><Latitude>12582912</Latitude></Center>
                  <Radius>500</Radius><OffsetAngle>0</OffsetAngle><IncludedAngle>179</IncludedAngle>
                </EllipsoidArcArea>
              </EnterSpecificArea>
              <ExitSpecificArea>
                <EllipsoidArcArea>
                  <Center><Longitude>1</Longitude><Latitude>2</Latitude></Center>
                  <Radius>30</Radius><OffsetAngle>10</OffsetAngle><IncludedAngle>45</IncludedAngle>
                </EllipsoidArcArea>
              </ExitSpecificArea>
            </LocationCriteriaForActivation>
          </anyExt>
        </entry>
      </FunctionalAliasList>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="r1">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-private-call-participation>1</allow-private-call-participation>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <anyExt>
          <allow-call-transfer>true</allow-call-transfer>
          <allow-call-forwarding>true</allow-call-forwarding>
          <allow-adhoc-group-call>false</allow-adhoc-group-call>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
  <v:note>Press <v:key>PTT</v:key> twice</v:note>
</mcptt-user-profile>
