<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef name="reactor-cooling">
  <label>Loss of cooling in a batch reactor</label>
  <attributes>
    <attribute name="etbridge-format" value="1"/>
    <attribute name="etbridge-mission-time" value="24.0"/>
  </attributes>
  <define-initiating-event name="cooling-lost" event-tree="cooling">
    <label>Normal cooling is lost</label>
    <parameter name="cooling-lost-frequency"/>
  </define-initiating-event>
  <define-event-tree name="cooling">
    <attributes>
      <attribute name="etbridge-partition" value="{&quot;name&quot;: &quot;release&quot;, &quot;end_states&quot;: [&quot;vented&quot;, &quot;burst&quot;]}"/>
    </attributes>
    <define-functional-event name="cooler">
      <label>Emergency cooler</label>
    </define-functional-event>
    <define-functional-event name="quench">
      <label>Quench</label>
    </define-functional-event>
    <define-sequence name="cooled">
      <attributes>
        <attribute name="etbridge-end-state" value="safe"/>
      </attributes>
    </define-sequence>
    <define-sequence name="quenched">
      <attributes>
        <attribute name="etbridge-end-state" value="batch-lost"/>
      </attributes>
    </define-sequence>
    <define-sequence name="runaway">
      <event-tree name="relief"/>
    </define-sequence>
    <initial-state>
      <fork functional-event="cooler">
        <path state="works">
          <collect-formula>
            <not>
              <gate name="COOLER"/>
            </not>
          </collect-formula>
          <sequence name="cooled"/>
        </path>
        <path state="fails">
          <collect-formula>
            <gate name="COOLER"/>
          </collect-formula>
          <fork functional-event="quench">
            <path state="works">
              <collect-formula>
                <not>
                  <gate name="QUENCH"/>
                </not>
              </collect-formula>
              <sequence name="quenched"/>
            </path>
            <path state="fails">
              <collect-formula>
                <gate name="QUENCH"/>
              </collect-formula>
              <sequence name="runaway"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-event-tree name="relief">
    <define-functional-event name="disc">
      <label>Rupture disc</label>
    </define-functional-event>
    <define-sequence name="relieved">
      <attributes>
        <attribute name="etbridge-end-state" value="vented"/>
      </attributes>
    </define-sequence>
    <define-sequence name="ruptured">
      <attributes>
        <attribute name="etbridge-end-state" value="burst"/>
      </attributes>
    </define-sequence>
    <initial-state>
      <fork functional-event="disc">
        <path state="opens">
          <collect-expression>
            <sub>
              <float value="1.0"/>
              <float value="0.001"/>
            </sub>
          </collect-expression>
          <sequence name="relieved"/>
        </path>
        <path state="sticks">
          <collect-expression>
            <float value="0.001"/>
          </collect-expression>
          <sequence name="ruptured"/>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="logic">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <define-gate name="POWER">
      <label>The switchboard is dead</label>
      <or>
        <basic-event name="BUSBAR"/>
        <and>
          <basic-event name="GRID"/>
          <basic-event name="DIESEL"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="PUMP-A">
      <or>
        <basic-event name="PUMP-A-START"/>
        <basic-event name="PUMP-A-RUN"/>
      </or>
    </define-gate>
    <define-gate name="PUMP-B">
      <or>
        <basic-event name="PUMP-B-START"/>
        <basic-event name="PUMP-B-RUN"/>
      </or>
    </define-gate>
    <define-gate name="COOLER">
      <or>
        <gate name="POWER"/>
        <and>
          <gate name="PUMP-A"/>
          <gate name="PUMP-B"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="QUENCH">
      <or>
        <gate name="POWER"/>
        <basic-event name="QUENCH-VALVE"/>
        <atleast min="2">
          <basic-event name="SENSOR-1"/>
          <basic-event name="SENSOR-2"/>
          <basic-event name="SENSOR-3"/>
        </atleast>
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="GRID">
      <label>Outside power is lost</label>
      <lognormal-deviate>
        <float value="0.02"/>
        <float value="3.0"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-basic-event>
    <define-basic-event name="DIESEL">
      <label>The diesel fails</label>
      <lognormal-deviate>
        <float value="0.04"/>
        <float value="3.0"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-basic-event>
    <define-basic-event name="BUSBAR">
      <label>The busbar shorts</label>
      <exponential>
        <float value="2e-06"/>
        <system-mission-time/>
      </exponential>
    </define-basic-event>
    <define-basic-event name="PUMP-A-START">
      <label>Pump A fails to start</label>
      <parameter name="pump_start"/>
    </define-basic-event>
    <define-basic-event name="PUMP-B-START">
      <label>Pump B fails to start</label>
      <parameter name="pump_start"/>
    </define-basic-event>
    <define-basic-event name="PUMP-A-RUN">
      <label>Pump A stops</label>
      <exponential>
        <parameter name="pump_rate"/>
        <system-mission-time/>
      </exponential>
    </define-basic-event>
    <define-basic-event name="PUMP-B-RUN">
      <label>Pump B stops</label>
      <exponential>
        <parameter name="pump_rate"/>
        <system-mission-time/>
      </exponential>
    </define-basic-event>
    <define-basic-event name="SENSOR-1">
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="SENSOR-2">
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="SENSOR-3">
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="QUENCH-VALVE">
      <label>The quench valve stays shut</label>
      <lognormal-deviate>
        <float value="0.005"/>
        <float value="3.0"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-basic-event>
    <define-parameter name="pump_start">
      <label>A pump fails to start</label>
      <lognormal-deviate>
        <float value="0.003"/>
        <float value="5.0"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-parameter>
    <define-parameter name="pump_rate" unit="hours-1">
      <label>A running pump fails</label>
      <lognormal-deviate>
        <float value="0.0001"/>
        <float value="3.0"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-parameter>
    <define-parameter name="cooling-lost-frequency">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <float value="0.2"/>
    </define-parameter>
  </model-data>
</opsa-mef>
