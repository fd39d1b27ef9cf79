<?xml version="1.0"?>
<!-- The fault trees of a small cooling plant, in Open-PSA. Rates are per hour. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no_cooling">
      <label>Neither train cools</label>
      <and><gate name="train_a"/><gate name="train_b"/></and>
    </define-gate>
    <define-gate name="no_full_cooling">
      <label>Full power needs both trains</label>
      <or><gate name="train_a"/><gate name="train_b"/></or>
    </define-gate>
    <define-gate name="train_a">
      <or><basic-event name="pump_a"/><basic-event name="valve_a"/><gate name="no_power"/></or>
    </define-gate>
    <define-gate name="train_b">
      <or>
        <basic-event name="pump_b"/><basic-event name="valve_b"/><gate name="no_power"/>
        <house-event name="train_b_isolated"/>
      </or>
    </define-gate>
    <define-gate name="no_power">
      <and>
        <or><basic-event name="grid"/><house-event name="grid_disconnected"/></or>
        <basic-event name="diesel"/>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-house-event name="train_b_isolated"><constant value="false"/></define-house-event>
    <define-house-event name="grid_disconnected"><constant value="false"/></define-house-event>
    <define-parameter name="pump_rate" unit="hours-1">
      <lognormal-deviate><float value="3e-5"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-basic-event name="pump_a">
      <exponential><parameter name="pump_rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="pump_b">
      <exponential><parameter name="pump_rate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="valve_a"><float value="2e-4"/></define-basic-event>
    <define-basic-event name="valve_b"><float value="2e-4"/></define-basic-event>
    <define-basic-event name="grid">
      <exponential><float value="1e-5"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="diesel">
      <Weibull><float value="6000"/><float value="1.5"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
  </model-data>
</opsa-mef>
