<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <attributes>
    <attribute name="end-state-data" value="&quot;no breach&quot;: harmless = true"/>
    <attribute name="etbridge-repeat-2-end-state-data" value="&quot;sunny-day breach&quot;: &quot;Life loss&quot; = pert(10, 35, 90)"/>
    <attribute name="etbridge-repeat-3-end-state-data" value="&quot;erosion in flood&quot;: &quot;Life loss&quot; = pert(2, 8, 26)"/>
    <attribute name="etbridge-repeat-4-end-state-data" value="overtopping: &quot;Life loss&quot; = pert(0.5, 2, 9.5)"/>
    <attribute name="risk-limit" value="&quot;Life loss&quot; = 0.001"/>
    <attribute name="risk-criterion" value="&quot;Life loss&quot; = 0.001 / N"/>
    <attribute name="risk-negligible" value="&quot;Life loss&quot; = 1e-5"/>
    <attribute name="etbridge-repeat-2-risk-negligible" value="&quot;Life loss&quot; = 1e-5 / N"/>
    <attribute name="etbridge-format" value="3"/>
  </attributes>
  <define-initiating-event name="year" event-tree="dam">
    <label>The highest water of a year</label>
    <parameter name="year-frequency"/>
  </define-initiating-event>
  <define-consequence name="year-D1">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D1"/>
  </define-consequence>
  <define-consequence name="year-D2">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D2"/>
  </define-consequence>
  <define-consequence name="year-D4">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D4"/>
  </define-consequence>
  <define-consequence name="year-D5">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D5"/>
  </define-consequence>
  <define-consequence name="year-D7">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D7"/>
  </define-consequence>
  <define-consequence-group name="no_x0020_breach">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="year-D1"/>
    <consequence name="year-D2"/>
    <consequence name="year-D4"/>
    <consequence name="year-D5"/>
    <consequence name="year-D7"/>
  </define-consequence-group>
  <define-consequence name="year-D3">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D3"/>
  </define-consequence>
  <define-consequence-group name="sunny-day_x0020_breach">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="year-D3"/>
  </define-consequence-group>
  <define-consequence name="year-D6">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D6"/>
  </define-consequence>
  <define-consequence-group name="erosion_x0020_in_x0020_flood">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="year-D6"/>
  </define-consequence-group>
  <define-consequence name="year-D8">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D8"/>
  </define-consequence>
  <define-consequence name="year-D9">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <initiating-event name="year"/>
    <sequence name="D9"/>
  </define-consequence>
  <define-consequence-group name="overtopping">
    <attributes>
      <attribute name="etbridge-generated" value="true"/>
    </attributes>
    <consequence name="year-D8"/>
    <consequence name="year-D9"/>
  </define-consequence-group>
  <define-event-tree name="dam">
    <define-functional-event name="Flood"/>
    <define-functional-event name="Erosion_x0020_starts"/>
    <define-functional-event name="Intervention"/>
    <define-functional-event name="Gates"/>
    <define-sequence name="D1">
      <attributes>
        <attribute name="etbridge-end-state" value="no breach"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D2">
      <attributes>
        <attribute name="etbridge-end-state" value="no breach"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D3">
      <attributes>
        <attribute name="etbridge-end-state" value="sunny-day breach"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D4">
      <attributes>
        <attribute name="etbridge-end-state" value="no breach"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D5">
      <attributes>
        <attribute name="etbridge-end-state" value="no breach"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D6">
      <attributes>
        <attribute name="etbridge-end-state" value="erosion in flood"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D7">
      <attributes>
        <attribute name="etbridge-end-state" value="no breach"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D8">
      <attributes>
        <attribute name="etbridge-end-state" value="overtopping"/>
      </attributes>
    </define-sequence>
    <define-sequence name="D9">
      <attributes>
        <attribute name="etbridge-end-state" value="overtopping"/>
      </attributes>
    </define-sequence>
    <initial-state>
      <fork functional-event="Flood">
        <path state="below_x0020_spillway">
          <collect-expression>
            <float value="0.99"/>
          </collect-expression>
          <fork functional-event="Erosion_x0020_starts">
            <path state="no">
              <collect-expression>
                <sub>
                  <float value="1.0"/>
                  <add>
                    <float value="1e-05"/>
                    <mul>
                      <sub>
                        <float value="0.0003"/>
                        <float value="1e-05"/>
                      </sub>
                      <beta-deviate>
                        <add>
                          <float value="1.0"/>
                          <div>
                            <mul>
                              <float value="4.0"/>
                              <sub>
                                <float value="5e-05"/>
                                <float value="1e-05"/>
                              </sub>
                            </mul>
                            <max>
                              <sub>
                                <float value="0.0003"/>
                                <float value="1e-05"/>
                              </sub>
                              <float value="1e-300"/>
                            </max>
                          </div>
                        </add>
                        <add>
                          <float value="1.0"/>
                          <div>
                            <mul>
                              <float value="4.0"/>
                              <sub>
                                <float value="0.0003"/>
                                <float value="5e-05"/>
                              </sub>
                            </mul>
                            <max>
                              <sub>
                                <float value="0.0003"/>
                                <float value="1e-05"/>
                              </sub>
                              <float value="1e-300"/>
                            </max>
                          </div>
                        </add>
                      </beta-deviate>
                    </mul>
                  </add>
                </sub>
              </collect-expression>
              <sequence name="D1"/>
            </path>
            <path state="yes">
              <collect-expression>
                <add>
                  <float value="1e-05"/>
                  <mul>
                    <sub>
                      <float value="0.0003"/>
                      <float value="1e-05"/>
                    </sub>
                    <beta-deviate>
                      <add>
                        <float value="1.0"/>
                        <div>
                          <mul>
                            <float value="4.0"/>
                            <sub>
                              <float value="5e-05"/>
                              <float value="1e-05"/>
                            </sub>
                          </mul>
                          <max>
                            <sub>
                              <float value="0.0003"/>
                              <float value="1e-05"/>
                            </sub>
                            <float value="1e-300"/>
                          </max>
                        </div>
                      </add>
                      <add>
                        <float value="1.0"/>
                        <div>
                          <mul>
                            <float value="4.0"/>
                            <sub>
                              <float value="0.0003"/>
                              <float value="5e-05"/>
                            </sub>
                          </mul>
                          <max>
                            <sub>
                              <float value="0.0003"/>
                              <float value="1e-05"/>
                            </sub>
                            <float value="1e-300"/>
                          </max>
                        </div>
                      </add>
                    </beta-deviate>
                  </mul>
                </add>
              </collect-expression>
              <fork functional-event="Intervention">
                <path state="works">
                  <collect-expression>
                    <float value="0.8"/>
                  </collect-expression>
                  <sequence name="D2"/>
                </path>
                <path state="fails">
                  <collect-expression>
                    <float value="0.2"/>
                  </collect-expression>
                  <sequence name="D3"/>
                </path>
              </fork>
            </path>
          </fork>
        </path>
        <path state="spillway_x0020_flows">
          <collect-expression>
            <float value="0.009"/>
          </collect-expression>
          <fork functional-event="Erosion_x0020_starts">
            <path state="no">
              <collect-expression>
                <sub>
                  <float value="1.0"/>
                  <add>
                    <float value="0.001"/>
                    <mul>
                      <sub>
                        <float value="0.02"/>
                        <float value="0.001"/>
                      </sub>
                      <beta-deviate>
                        <add>
                          <float value="1.0"/>
                          <div>
                            <mul>
                              <float value="4.0"/>
                              <sub>
                                <float value="0.004"/>
                                <float value="0.001"/>
                              </sub>
                            </mul>
                            <max>
                              <sub>
                                <float value="0.02"/>
                                <float value="0.001"/>
                              </sub>
                              <float value="1e-300"/>
                            </max>
                          </div>
                        </add>
                        <add>
                          <float value="1.0"/>
                          <div>
                            <mul>
                              <float value="4.0"/>
                              <sub>
                                <float value="0.02"/>
                                <float value="0.004"/>
                              </sub>
                            </mul>
                            <max>
                              <sub>
                                <float value="0.02"/>
                                <float value="0.001"/>
                              </sub>
                              <float value="1e-300"/>
                            </max>
                          </div>
                        </add>
                      </beta-deviate>
                    </mul>
                  </add>
                </sub>
              </collect-expression>
              <sequence name="D4"/>
            </path>
            <path state="yes">
              <collect-expression>
                <add>
                  <float value="0.001"/>
                  <mul>
                    <sub>
                      <float value="0.02"/>
                      <float value="0.001"/>
                    </sub>
                    <beta-deviate>
                      <add>
                        <float value="1.0"/>
                        <div>
                          <mul>
                            <float value="4.0"/>
                            <sub>
                              <float value="0.004"/>
                              <float value="0.001"/>
                            </sub>
                          </mul>
                          <max>
                            <sub>
                              <float value="0.02"/>
                              <float value="0.001"/>
                            </sub>
                            <float value="1e-300"/>
                          </max>
                        </div>
                      </add>
                      <add>
                        <float value="1.0"/>
                        <div>
                          <mul>
                            <float value="4.0"/>
                            <sub>
                              <float value="0.02"/>
                              <float value="0.004"/>
                            </sub>
                          </mul>
                          <max>
                            <sub>
                              <float value="0.02"/>
                              <float value="0.001"/>
                            </sub>
                            <float value="1e-300"/>
                          </max>
                        </div>
                      </add>
                    </beta-deviate>
                  </mul>
                </add>
              </collect-expression>
              <fork functional-event="Intervention">
                <path state="works">
                  <collect-expression>
                    <float value="0.5"/>
                  </collect-expression>
                  <sequence name="D5"/>
                </path>
                <path state="fails">
                  <collect-expression>
                    <float value="0.5"/>
                  </collect-expression>
                  <sequence name="D6"/>
                </path>
              </fork>
            </path>
          </fork>
        </path>
        <path state="near_x0020_the_x0020_crest">
          <collect-expression>
            <float value="0.00099"/>
          </collect-expression>
          <fork functional-event="Gates">
            <path state="open">
              <collect-expression>
                <sub>
                  <float value="1.0"/>
                  <add>
                    <float value="0.02"/>
                    <mul>
                      <beta-deviate>
                        <float value="2.0"/>
                        <float value="1.0"/>
                      </beta-deviate>
                      <sub>
                        <uniform-deviate>
                          <float value="0.005"/>
                          <float value="0.08"/>
                        </uniform-deviate>
                        <float value="0.02"/>
                      </sub>
                    </mul>
                  </add>
                </sub>
              </collect-expression>
              <sequence name="D7"/>
            </path>
            <path state="fail_x0020_to_x0020_open">
              <collect-expression>
                <add>
                  <float value="0.02"/>
                  <mul>
                    <beta-deviate>
                      <float value="2.0"/>
                      <float value="1.0"/>
                    </beta-deviate>
                    <sub>
                      <uniform-deviate>
                        <float value="0.005"/>
                        <float value="0.08"/>
                      </uniform-deviate>
                      <float value="0.02"/>
                    </sub>
                  </mul>
                </add>
              </collect-expression>
              <sequence name="D8"/>
            </path>
          </fork>
        </path>
        <path state="above_x0020_the_x0020_crest">
          <collect-expression>
            <float value="1e-05"/>
          </collect-expression>
          <sequence name="D9"/>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <model-data>
    <define-parameter name="year-frequency">
      <attributes>
        <attribute name="etbridge-generated" value="true"/>
      </attributes>
      <float value="1.0"/>
    </define-parameter>
  </model-data>
</opsa-mef>
