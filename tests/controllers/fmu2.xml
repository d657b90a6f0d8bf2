<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Test &quot;ECU&quot;" guid="{ecu}">
  <CoSimulation modelIdentifier="ecu" canGetAndSetFMUstate="true" canSerializeFMUstate="true"/>
  <UnitDefinitions>
    <Unit name="Tacho"><BaseUnit m="1" s="-1" factor="0.277777777777778"/></Unit>
    <Unit name="mg/s"/>
  </UnitDefinitions>
  <TypeDefinitions>
    <SimpleType name="Speed"><Real unit="Tacho" min="0" max="250"/></SimpleType>
    <SimpleType name="Mode"><Enumeration><Item name="eco" value="1"/><Item name="sport" value="4"/></Enumeration></SimpleType>
  </TypeDefinitions>
  <DefaultExperiment startTime="0" stopTime="2" stepSize="0.1"/>
  <ModelVariables>
    <ScalarVariable name="clock" valueReference="0" causality="independent"><Real unit="s"/></ScalarVariable>
    <ScalarVariable name="x" valueReference="1" causality="input" description="Speed, ± 1"><Real declaredType="Speed" start="50"/></ScalarVariable>
    <ScalarVariable name="gear" valueReference="2" causality="input" variability="discrete"><Integer start="0" min="-1" max="6"/></ScalarVariable>
    <ScalarVariable name="pedals.brake" valueReference="3" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="mode" valueReference="4" causality="input" variability="discrete"><Enumeration declaredType="Mode" start="1"/></ScalarVariable>
    <ScalarVariable name="gain" valueReference="5" causality="parameter" variability="fixed"><Real start="2" min="0"/></ScalarVariable>
    <ScalarVariable name="region" valueReference="6" causality="parameter" variability="fixed"><Enumeration declaredType="Mode" start="1"/></ScalarVariable>
    <ScalarVariable name="label" valueReference="7" causality="parameter" variability="fixed"><String start=""/></ScalarVariable>
    <ScalarVariable name="y" valueReference="10" causality="output"><Real unit="mg/s"/></ScalarVariable>
    <ScalarVariable name="count" valueReference="11" causality="output" variability="discrete"><Integer/></ScalarVariable>
    <ScalarVariable name="fast" valueReference="12" causality="output" variability="discrete"><Boolean/></ScalarVariable>
    <ScalarVariable name="first" valueReference="13"><Real/></ScalarVariable>
    <ScalarVariable name="total" valueReference="14"><Real/></ScalarVariable>
    <ScalarVariable name="stored" valueReference="15"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure><Outputs><Unknown index="9"/><Unknown index="10"/><Unknown index="11"/></Outputs></ModelStructure>
</fmiModelDescription>
