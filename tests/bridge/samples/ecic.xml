<?xml version="1.0" encoding="UTF-8"?>
<ED247ComponentInstanceConfiguration StandardRevision="A" Name="Transponder" Identifier="7">
  <Channels>
    <MultiChannel Name="Avionics">
      <FrameFormat StandardRevision="A"/>
      <ComInterface><UDP_Sockets><UDP_Socket DstIP="127.0.0.1" DstPort="2589" Direction="In"/></UDP_Sockets></ComInterface>
      <Header Enable="Yes" TransportTimestamp="Yes"/>
      <Streams>
        <A429_Stream Name="ADIRU" UID="1" SampleMaxNumber="10" Direction="In">
          <DataTimestamp Enable="Yes" SampleDataTimestampOffset="Yes"/>
        </A429_Stream>
        <A429_Stream Name="FMS" UID="2" SampleMaxNumber="10" Direction="In">
          <DataTimestamp Enable="Yes" SampleDataTimestampOffset="Yes"/>
        </A429_Stream>
        <A664_Stream Name="Network" UID="3" SampleMaxSizeBytes="500" Direction="In"/>
      </Streams>
    </MultiChannel>
    <Channel Name="Compass">
      <FrameFormat StandardRevision="A"/>
      <ComInterface><UDP_Sockets><UDP_Socket DstIP="127.0.0.1" DstPort="2590" Direction="In"/></UDP_Sockets></ComInterface>
      <Stream><A429_Stream Name="AHRS" Direction="In"/></Stream>
    </Channel>
  </Channels>
</ED247ComponentInstanceConfiguration>
