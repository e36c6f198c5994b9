<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <attributes>
    <attribute name="etbridge-format" value="3"/>
  </attributes>
  <define-initiating-event name="spill" event-tree="yard">
    <attributes>
      <attribute name="etbridge-scale" value="1.8532246108228314"/>
    </attributes>
    <gate name="SPILL"/>
  </define-initiating-event>
  <define-event-tree name="yard">
    <define-functional-event name="sump"/>
    <define-functional-event name="drain"/>
    <define-sequence name="pumped"/>
    <define-sequence name="held"/>
    <define-sequence name="river"/>
    <initial-state>
      <fork functional-event="sump">
        <path state="works">
          <collect-formula>
            <not>
              <or>
                <basic-event name="power"/>
                <basic-event name="motor"/>
              </or>
            </not>
          </collect-formula>
          <sequence name="pumped"/>
        </path>
        <path state="fails">
          <collect-formula>
            <or>
              <basic-event name="power"/>
              <basic-event name="motor"/>
            </or>
          </collect-formula>
          <fork functional-event="drain">
            <path state="closed">
              <collect-expression>
                <float value="0.8"/>
              </collect-expression>
              <sequence name="held"/>
            </path>
            <path state="open">
              <collect-expression>
                <float value="0.2"/>
              </collect-expression>
              <sequence name="river"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="logic">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <define-gate name="OVERFILL">
      <label>The tank is overfilled</label>
      <and>
        <basic-event name="delivery"/>
        <or>
          <basic-event name="switch"/>
          <basic-event name="power"/>
        </or>
      </and>
    </define-gate>
    <define-gate name="SPILL">
      <label>Oil is spilt</label>
      <or>
        <gate name="OVERFILL"/>
        <basic-event name="leak"/>
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="delivery">
      <label>A tanker delivers</label>
      <parameter name="delivery-frequency"/>
    </define-basic-event>
    <define-basic-event name="leak">
      <label>The wall leaks</label>
      <parameter name="leak-frequency"/>
    </define-basic-event>
    <define-basic-event name="switch">
      <label>The level switch is stuck</label>
      <float value="0.004"/>
    </define-basic-event>
    <define-basic-event name="power">
      <label>The site has no power</label>
      <float value="0.001"/>
    </define-basic-event>
    <define-basic-event name="motor">
      <label>The pump's motor fails</label>
      <float value="0.03"/>
    </define-basic-event>
    <define-parameter name="delivery-frequency" unit="years-1">
      <float value="50.0"/>
    </define-parameter>
    <define-parameter name="leak-frequency" unit="years-1">
      <float value="0.02"/>
    </define-parameter>
  </model-data>
</opsa-mef>
