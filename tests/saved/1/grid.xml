<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef name="power-grid">
  <label>Five lines that supply three loads</label>
  <attributes>
    <attribute name="etbridge-format" value="1"/>
    <attribute name="etbridge-mission-time" value="1.0"/>
    <attribute name="etbridge-time-unit" value="years"/>
  </attributes>
  <define-event-tree name="grid">
    <attributes>
      <attribute name="etbridge-partition" value="{&quot;name&quot;: &quot;A&quot;, &quot;paths&quot;: [11, 12, 13], &quot;customers&quot;: 250.0, &quot;label&quot;: &quot;Load A is lost&quot;}"/>
      <attribute name="etbridge-partition" value="{&quot;name&quot;: &quot;B&quot;, &quot;paths&quot;: [6, 7, 13], &quot;customers&quot;: 100.0, &quot;label&quot;: &quot;Load B is lost&quot;}"/>
      <attribute name="etbridge-partition" value="{&quot;name&quot;: &quot;C&quot;, &quot;paths&quot;: [2, 5, 7, 10, 12, 13], &quot;customers&quot;: 50.0, &quot;label&quot;: &quot;Load C is lost&quot;}"/>
    </attributes>
    <define-functional-event name="M1"/>
    <define-functional-event name="M2"/>
    <define-functional-event name="M3"/>
    <define-functional-event name="L1"/>
    <define-functional-event name="L2"/>
    <define-sequence name="P0">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P1">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P2">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P3">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P4">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P5">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P6">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P7">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P8">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P9">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P10">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P11">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P12">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <define-sequence name="P13">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
    </define-sequence>
    <initial-state>
      <fork functional-event="M1">
        <path state="up">
          <collect-formula>
            <gate name="M1-up"/>
          </collect-formula>
          <fork functional-event="M2">
            <path state="up">
              <collect-formula>
                <gate name="M2-up"/>
              </collect-formula>
              <fork functional-event="L1">
                <path state="up">
                  <collect-formula>
                    <gate name="L1-up"/>
                  </collect-formula>
                  <sequence name="P0"/>
                </path>
                <path state="down">
                  <collect-formula>
                    <gate name="L1-down"/>
                  </collect-formula>
                  <fork functional-event="L2">
                    <path state="up">
                      <collect-formula>
                        <gate name="L2-up"/>
                      </collect-formula>
                      <sequence name="P1"/>
                    </path>
                    <path state="down">
                      <collect-formula>
                        <gate name="L2-down"/>
                      </collect-formula>
                      <sequence name="P2"/>
                    </path>
                  </fork>
                </path>
              </fork>
            </path>
            <path state="down">
              <collect-formula>
                <gate name="M2-down"/>
              </collect-formula>
              <fork functional-event="M3">
                <path state="up">
                  <collect-formula>
                    <gate name="M3-up"/>
                  </collect-formula>
                  <fork functional-event="L1">
                    <path state="up">
                      <collect-formula>
                        <gate name="L1-up"/>
                      </collect-formula>
                      <sequence name="P3"/>
                    </path>
                    <path state="down">
                      <collect-formula>
                        <gate name="L1-down"/>
                      </collect-formula>
                      <fork functional-event="L2">
                        <path state="up">
                          <collect-formula>
                            <gate name="L2-up"/>
                          </collect-formula>
                          <sequence name="P4"/>
                        </path>
                        <path state="down">
                          <collect-formula>
                            <gate name="L2-down"/>
                          </collect-formula>
                          <sequence name="P5"/>
                        </path>
                      </fork>
                    </path>
                  </fork>
                </path>
                <path state="down">
                  <collect-formula>
                    <gate name="M3-down"/>
                  </collect-formula>
                  <fork functional-event="L1">
                    <path state="up">
                      <collect-formula>
                        <gate name="L1-up"/>
                      </collect-formula>
                      <sequence name="P6"/>
                    </path>
                    <path state="down">
                      <collect-formula>
                        <gate name="L1-down"/>
                      </collect-formula>
                      <sequence name="P7"/>
                    </path>
                  </fork>
                </path>
              </fork>
            </path>
          </fork>
        </path>
        <path state="down">
          <collect-formula>
            <gate name="M1-down"/>
          </collect-formula>
          <fork functional-event="M2">
            <path state="up">
              <collect-formula>
                <gate name="M2-up"/>
              </collect-formula>
              <fork functional-event="M3">
                <path state="up">
                  <collect-formula>
                    <gate name="M3-up"/>
                  </collect-formula>
                  <fork functional-event="L1">
                    <path state="up">
                      <collect-formula>
                        <gate name="L1-up"/>
                      </collect-formula>
                      <sequence name="P8"/>
                    </path>
                    <path state="down">
                      <collect-formula>
                        <gate name="L1-down"/>
                      </collect-formula>
                      <fork functional-event="L2">
                        <path state="up">
                          <collect-formula>
                            <gate name="L2-up"/>
                          </collect-formula>
                          <sequence name="P9"/>
                        </path>
                        <path state="down">
                          <collect-formula>
                            <gate name="L2-down"/>
                          </collect-formula>
                          <sequence name="P10"/>
                        </path>
                      </fork>
                    </path>
                  </fork>
                </path>
                <path state="down">
                  <collect-formula>
                    <gate name="M3-down"/>
                  </collect-formula>
                  <fork functional-event="L2">
                    <path state="up">
                      <collect-formula>
                        <gate name="L2-up"/>
                      </collect-formula>
                      <sequence name="P11"/>
                    </path>
                    <path state="down">
                      <collect-formula>
                        <gate name="L2-down"/>
                      </collect-formula>
                      <sequence name="P12"/>
                    </path>
                  </fork>
                </path>
              </fork>
            </path>
            <path state="down">
              <collect-formula>
                <gate name="M2-down"/>
              </collect-formula>
              <sequence name="P13"/>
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
    <define-gate name="M1-up">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="M1"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <not>
        <basic-event name="M1"/>
      </not>
    </define-gate>
    <define-gate name="M1-down">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="M1"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <basic-event name="M1"/>
    </define-gate>
    <define-gate name="M2-up">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="M2"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <not>
        <basic-event name="M2"/>
      </not>
    </define-gate>
    <define-gate name="M2-down">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="M2"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <basic-event name="M2"/>
    </define-gate>
    <define-gate name="M3-up">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="M3"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <not>
        <basic-event name="M3"/>
      </not>
    </define-gate>
    <define-gate name="M3-down">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="M3"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <basic-event name="M3"/>
    </define-gate>
    <define-gate name="L1-up">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="L1"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <not>
        <basic-event name="L1"/>
      </not>
    </define-gate>
    <define-gate name="L1-down">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="L1"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <basic-event name="L1"/>
    </define-gate>
    <define-gate name="L2-up">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="L2"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <not>
        <basic-event name="L2"/>
      </not>
    </define-gate>
    <define-gate name="L2-down">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
        <attribute name="etbridge-component" value="L2"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <basic-event name="L2"/>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="M1-up-probability">
      <label>Main line 1</label>
      <attributes>
        <attribute name="etbridge-component" value="M1"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <sub>
        <float value="1.0"/>
        <exponential>
          <float value="3.0"/>
          <system-mission-time unit="years"/>
        </exponential>
      </sub>
    </define-parameter>
    <define-parameter name="M1-down-probability">
      <attributes>
        <attribute name="etbridge-component" value="M1"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <exponential>
        <float value="3.0"/>
        <system-mission-time unit="years"/>
      </exponential>
    </define-parameter>
    <define-basic-event name="M1">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <parameter name="M1-down-probability"/>
    </define-basic-event>
    <define-parameter name="M2-up-probability">
      <label>Main line 2</label>
      <attributes>
        <attribute name="etbridge-component" value="M2"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <sub>
        <float value="1.0"/>
        <exponential>
          <float value="2.0"/>
          <system-mission-time unit="years"/>
        </exponential>
      </sub>
    </define-parameter>
    <define-parameter name="M2-down-probability">
      <attributes>
        <attribute name="etbridge-component" value="M2"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <exponential>
        <float value="2.0"/>
        <system-mission-time unit="years"/>
      </exponential>
    </define-parameter>
    <define-basic-event name="M2">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <parameter name="M2-down-probability"/>
    </define-basic-event>
    <define-parameter name="M3-up-probability">
      <label>Main line 3</label>
      <attributes>
        <attribute name="etbridge-component" value="M3"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <sub>
        <float value="1.0"/>
        <exponential>
          <float value="1.0"/>
          <system-mission-time unit="years"/>
        </exponential>
      </sub>
    </define-parameter>
    <define-parameter name="M3-down-probability">
      <attributes>
        <attribute name="etbridge-component" value="M3"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <exponential>
        <float value="1.0"/>
        <system-mission-time unit="years"/>
      </exponential>
    </define-parameter>
    <define-basic-event name="M3">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <parameter name="M3-down-probability"/>
    </define-basic-event>
    <define-parameter name="L1-up-probability">
      <label>Lateral line 1</label>
      <attributes>
        <attribute name="etbridge-component" value="L1"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <sub>
        <float value="1.0"/>
        <exponential>
          <float value="4.0"/>
          <system-mission-time unit="years"/>
        </exponential>
      </sub>
    </define-parameter>
    <define-parameter name="L1-down-probability">
      <attributes>
        <attribute name="etbridge-component" value="L1"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <exponential>
        <float value="4.0"/>
        <system-mission-time unit="years"/>
      </exponential>
    </define-parameter>
    <define-basic-event name="L1">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <parameter name="L1-down-probability"/>
    </define-basic-event>
    <define-parameter name="L2-up-probability">
      <label>Lateral line 2</label>
      <attributes>
        <attribute name="etbridge-component" value="L2"/>
        <attribute name="etbridge-state" value="up"/>
      </attributes>
      <sub>
        <float value="1.0"/>
        <exponential>
          <float value="5.0"/>
          <system-mission-time unit="years"/>
        </exponential>
      </sub>
    </define-parameter>
    <define-parameter name="L2-down-probability">
      <attributes>
        <attribute name="etbridge-component" value="L2"/>
        <attribute name="etbridge-state" value="down"/>
      </attributes>
      <exponential>
        <float value="5.0"/>
        <system-mission-time unit="years"/>
      </exponential>
    </define-parameter>
    <define-basic-event name="L2">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <parameter name="L2-down-probability"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
