<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="Test ECU" instantiationToken="{ecu}">
  <CoSimulation modelIdentifier="ecu" canGetAndSetFMUState="true" canSerializeFMUState="true"/>
  <UnitDefinitions><Unit name="km/h"/><Unit name="mg/s"/></UnitDefinitions>
  <TypeDefinitions>
    <Float64Type name="Speed" unit="km/h" min="0" max="250"/>
    <EnumerationType name="Mode"><Item name="eco" value="1"/><Item name="sport" value="4"/></EnumerationType>
  </TypeDefinitions>
  <ModelVariables>
    <Float64 name="clock" valueReference="0" causality="independent" unit="s"/>
    <Float64 name="x" valueReference="1" causality="input" declaredType="Speed" start="50"><Alias name="speed"/></Float64>
    <Int8 name="gear" valueReference="2" causality="input" start="0" min="-1" max="6"/>
    <Boolean name="pedals.brake" valueReference="3" causality="input" start="false"/>
    <Enumeration name="mode" valueReference="4" causality="input" declaredType="Mode" start="1"/>
    <Float64 name="gain" valueReference="5" causality="parameter" variability="fixed" start="2" min="0"/>
    <Enumeration name="region" valueReference="6" causality="parameter" variability="fixed" declaredType="Mode" start="1"/>
    <String name="label" valueReference="7" causality="parameter" variability="fixed"><Start value=""/></String>
    <UInt64 name="taps" valueReference="8" causality="structuralParameter" variability="fixed" start="0"/>
    <UInt64 name="rows" valueReference="9" causality="structuralParameter" variability="fixed" start="2"/>
    <Float64 name="y" valueReference="10" causality="output" unit="mg/s"/>
    <UInt16 name="count" valueReference="11" causality="output"/>
    <Boolean name="fast" valueReference="12" causality="output"/>
    <Float64 name="first" valueReference="13"/>
    <Float64 name="total" valueReference="14"/>
    <Float64 name="stored" valueReference="15"/>
    <Float32 name="u" valueReference="20" causality="input" start="1 2 3 4"><Dimension valueReference="9"/><Dimension start="2"/></Float32>
    <Float32 name="v" valueReference="24" causality="output"><Dimension start="4"/></Float32>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="10"/><Output valueReference="11"/><Output valueReference="12"/><Output valueReference="24"/>
  </ModelStructure>
</fmiModelDescription>
