<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <attributes>
    <attribute name="etbridge-format" value="3"/>
  </attributes>
  <define-initiating-event name="inlet" event-tree="inlet">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
  </define-initiating-event>
  <define-consequence name="inlet-S1">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="inlet"/>
    <sequence name="S1"/>
  </define-consequence>
  <define-consequence-group name="flood">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="inlet-S1"/>
  </define-consequence-group>
  <define-consequence name="inlet-S2">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="inlet"/>
    <sequence name="S2"/>
  </define-consequence>
  <define-consequence-group name="spill">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="inlet-S2"/>
  </define-consequence-group>
  <define-consequence name="inlet-S3">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="inlet"/>
    <sequence name="S3"/>
  </define-consequence>
  <define-consequence-group name="N_x002F_A">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="inlet-S3"/>
  </define-consequence-group>
  <define-event-tree name="inlet">
    <define-functional-event name="valve"/>
    <define-functional-event name="bund"/>
    <define-sequence name="S1">
      <attributes>
        <attribute name="etbridge-end-state" value="flood"/>
      </attributes>
    </define-sequence>
    <define-sequence name="S2">
      <attributes>
        <attribute name="etbridge-end-state" value="spill"/>
      </attributes>
    </define-sequence>
    <define-sequence name="S3">
      <attributes>
        <attribute name="etbridge-end-state" value="N/A"/>
      </attributes>
    </define-sequence>
    <initial-state>
      <fork functional-event="valve">
        <path state="sticks">
          <collect-formula>
            <gate name="valve-sticks"/>
          </collect-formula>
          <fork functional-event="bund">
            <path state="fails">
              <collect-expression>
                <sub>
                  <float value="1.0"/>
                  <float value="0.2"/>
                </sub>
              </collect-expression>
              <sequence name="S1"/>
            </path>
            <path state="holds">
              <collect-expression>
                <float value="0.2"/>
              </collect-expression>
              <sequence name="S2"/>
            </path>
          </fork>
        </path>
        <path state="moves">
          <collect-formula>
            <gate name="valve-moves"/>
          </collect-formula>
          <sequence name="S3"/>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="logic">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <define-gate name="valve-sticks">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="valve"/>
        <attribute name="etbridge-state" value="sticks"/>
      </attributes>
      <basic-event name="valve"/>
    </define-gate>
    <define-gate name="valve-moves">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="valve"/>
        <attribute name="etbridge-state" value="moves"/>
      </attributes>
      <not>
        <basic-event name="valve"/>
      </not>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="valve-sticks-probability">
      <attributes>
        <attribute name="etbridge-component" value="valve"/>
        <attribute name="etbridge-state" value="sticks"/>
        <attribute name="etbridge-occurs" value="true"/>
      </attributes>
      <float value="0.25"/>
    </define-parameter>
    <define-parameter name="valve-moves-probability">
      <attributes>
        <attribute name="etbridge-component" value="valve"/>
        <attribute name="etbridge-state" value="moves"/>
      </attributes>
      <sub>
        <float value="1.0"/>
        <float value="0.25"/>
      </sub>
    </define-parameter>
    <define-basic-event name="valve">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <parameter name="valve-sticks-probability"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
