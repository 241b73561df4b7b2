<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<thresholdValueSets xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/thresholdValueSets.xsd">
  <thresholdValueSet id="Riverband_Status">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Status2</levelThresholdId>
      <value>1.5</value>
      <upActionLogEventTypeId>Riverband.Status2</upActionLogEventTypeId>
    </levelThresholdValue>
    <levelThresholdValue>
      <levelThresholdId>Riverband_Status3</levelThresholdId>
      <value>2.5</value>
      <upActionLogEventTypeId>Riverband.Status3</upActionLogEventTypeId>
    </levelThresholdValue>
    <levelThresholdValue>
      <levelThresholdId>Riverband_Status4</levelThresholdId>
      <value>3.5</value>
      <upActionLogEventTypeId>Riverband.Status4</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>status_alert</parameterId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Status.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Status2</levelThresholdId>
      <value>1.5</value>
    </levelThresholdValue>
    <levelThresholdValue>
      <levelThresholdId>Riverband_Status3</levelThresholdId>
      <value>2.5</value>
    </levelThresholdValue>
    <levelThresholdValue>
      <levelThresholdId>Riverband_Status4</levelThresholdId>
      <value>3.5</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>status</parameterId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Chance_watch">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Chance_watch</levelThresholdId>
      <value>0.2</value>
      <upActionLogEventTypeId>Riverband.Chance_watch</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>exceedance_alert</parameterId>
      <qualifierId>watch</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Chance_watch.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Chance_watch</levelThresholdId>
      <value>0.2</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>crossing</parameterId>
      <qualifierId>watch</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Chance_record">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Chance_record</levelThresholdId>
      <value>0.2</value>
      <upActionLogEventTypeId>Riverband.Chance_record</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>exceedance_alert</parameterId>
      <qualifierId>record</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Chance_record.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Chance_record</levelThresholdId>
      <value>0.2</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>crossing</parameterId>
      <qualifierId>record</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Chance_dike">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Chance_dike</levelThresholdId>
      <value>0.2</value>
      <upActionLogEventTypeId>Riverband.Chance_dike</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>exceedance_alert</parameterId>
      <qualifierId>dike</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_Chance_dike.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_Chance_dike</levelThresholdId>
      <value>0.2</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>crossing</parameterId>
      <qualifierId>dike</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_RawAlertLowered_watch">
    <levelThresholdValue>
      <levelThresholdId>Riverband_RawAlertLowered</levelThresholdId>
      <value>0.5</value>
      <upActionLogEventTypeId>Riverband.RawAlertLowered_watch</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered_alert</parameterId>
      <qualifierId>watch</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_RawAlertLowered_watch.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_RawAlertLowered</levelThresholdId>
      <value>0.5</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered</parameterId>
      <qualifierId>watch</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_RawAlertLowered_record">
    <levelThresholdValue>
      <levelThresholdId>Riverband_RawAlertLowered</levelThresholdId>
      <value>0.5</value>
      <upActionLogEventTypeId>Riverband.RawAlertLowered_record</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered_alert</parameterId>
      <qualifierId>record</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_RawAlertLowered_record.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_RawAlertLowered</levelThresholdId>
      <value>0.5</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered</parameterId>
      <qualifierId>record</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_RawAlertLowered_dike">
    <levelThresholdValue>
      <levelThresholdId>Riverband_RawAlertLowered</levelThresholdId>
      <value>0.5</value>
      <upActionLogEventTypeId>Riverband.RawAlertLowered_dike</upActionLogEventTypeId>
    </levelThresholdValue>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered_alert</parameterId>
      <qualifierId>dike</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="nonequidistant"/>
      <relativeViewPeriod unit="hour" start="-1" end="720"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
  <thresholdValueSet id="Riverband_RawAlertLowered_dike.map">
    <levelThresholdValue>
      <levelThresholdId>Riverband_RawAlertLowered</levelThresholdId>
      <value>0.5</value>
    </levelThresholdValue>
    <!-- The map looks as far ahead as its filter. This period only keeps events from being doubled. -->
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered</parameterId>
      <qualifierId>dike</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="0"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </thresholdValueSet>
</thresholdValueSets>
