<?xml version="1.0" encoding="UTF-8"?>
<!-- A cooling plant: two of three sensors, and a supply that two gates share. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <label>Kühlung</label>
    <define-gate name="plant">
      <or>
        <gate name="sensors"/>
        <and>
          <or><event name="fan 1"/><basic-event name="supply"/></or>
          <or><event name="fan 2"/><basic-event name="supply"/><house-event name="servicing"/></or>
        </and>
      </or>
    </define-gate>
    <define-gate name="sensors">
      <atleast min="2"><event name="s1"/><event name="s2"/><event name="s3"/></atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="rate" unit="hours-1"><div><float value="0.5"/><int value="5"/></div></define-parameter>
    <define-basic-event name="s1"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="s2"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="s3"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="fan 1"><Weibull><float value="5"/><float value="2"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
    <define-basic-event name="fan 2"><Weibull><float value="5"/><float value="2"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
    <define-basic-event name="supply"><lognormal-deviate><float value="0.01"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-basic-event>
    <define-house-event name="servicing"><constant value="false"/></define-house-event>
  </model-data>
</opsa-mef>
