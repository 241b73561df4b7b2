<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<filters xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/filters.xsd" version="1.1">
  <filter id="Riverband" name="Riverband alerts">
    <validationIconsVisible>false</validationIconsVisible>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>crossing</parameterId>
      <qualifierId>watch</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>crossing</parameterId>
      <qualifierId>record</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>crossing</parameterId>
      <qualifierId>dike</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered</parameterId>
      <qualifierId>watch</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered</parameterId>
      <qualifierId>record</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>raw_lowered</parameterId>
      <qualifierId>dike</qualifierId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
    <timeSeriesSet>
      <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      <valueType>scalar</valueType>
      <parameterId>status</parameterId>
      <locationSetId>Riverband</locationSetId>
      <timeSeriesType>simulated forecasting</timeSeriesType>
      <timeStep unit="hour" multiplier="6"/>
      <relativeViewPeriod unit="day" start="0" end="30"/>
      <readWriteMode>read only</readWriteMode>
    </timeSeriesSet>
  </filter>
</filters>
