<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="Reference ECU" guid="{ecu}">
  <CoSimulation modelIdentifier="ecu">
    <SourceFiles><File name="ECU_fmu.c"/><File name="model\ecu.c"/><File name="model\ecu.h"/></SourceFiles>
  </CoSimulation>
  <ModelVariables>
    <ScalarVariable name="ambient" valueReference="0" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="load" valueReference="1" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="air_flow" valueReference="2" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="catalyst_temp" valueReference="3" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="nox_sensor" valueReference="4" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="egr_valve" valueReference="5" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="urea" valueReference="6" causality="output"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure><Outputs><Unknown index="6"/><Unknown index="7"/></Outputs></ModelStructure>
</fmiModelDescription>
