<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<displayGroups xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/displayGroups.xsd" version="1.0">
  <plot id="Riverband_Bands">
    <subplot>
      <plotWeight>400</plotWeight>
      <area>
        <color>C6DBEF</color>
        <opaquenessPercentage>100</opaquenessPercentage>
        <label>Q05 to Q95</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>Q.fcst</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q05</ensembleMemberId>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>Q.fcst</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q95</ensembleMemberId>
        </timeSeriesSet>
      </area>
      <area>
        <color>9ECAE1</color>
        <opaquenessPercentage>100</opaquenessPercentage>
        <label>Q10 to Q90</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>Q.fcst</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q10</ensembleMemberId>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>Q.fcst</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q90</ensembleMemberId>
        </timeSeriesSet>
      </area>
      <area>
        <color>6BAED6</color>
        <opaquenessPercentage>100</opaquenessPercentage>
        <label>Q25 to Q75</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>Q.fcst</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q25</ensembleMemberId>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>Q.fcst</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q75</ensembleMemberId>
        </timeSeriesSet>
      </area>
      <color>08306B</color>
      <lineStyle>solid;thick</lineStyle>
      <label>Median</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>Q.fcst</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
        <ensembleId>riverband</ensembleId>
        <ensembleMemberId>Q50</ensembleMemberId>
      </timeSeriesSet>
      <color>000000</color>
      <lineStyle>solid</lineStyle>
      <label>Readings</label>
      <timeSeriesSet>
        <moduleInstanceId>ImportObserved</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>Q.obs</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>external historical</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>737373</color>
      <lineStyle>dashed</lineStyle>
      <label>Raw forecast</label>
      <timeSeriesSet>
        <moduleInstanceId>ImportForecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>Q.fcst</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>external forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
    <subplot min="0" max="1">
      <plotWeight>200</plotWeight>
      <color>FFD21F</color>
      <lineStyle>solid</lineStyle>
      <label>Chance by then of crossing watch</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crossing</parameterId>
        <qualifierId>watch</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>FF8C00</color>
      <lineStyle>solid</lineStyle>
      <label>Chance by then of crossing record</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crossing</parameterId>
        <qualifierId>record</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>E31A1C</color>
      <lineStyle>solid</lineStyle>
      <label>Chance by then of crossing dike</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crossing</parameterId>
        <qualifierId>dike</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
    <subplot min="0" max="1">
      <plotWeight>200</plotWeight>
      <color>FFD21F</color>
      <lineStyle>solid</lineStyle>
      <label>Chance above watch</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>exceedance</parameterId>
        <qualifierId>watch</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>FF8C00</color>
      <lineStyle>solid</lineStyle>
      <label>Chance above record</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>exceedance</parameterId>
        <qualifierId>record</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>E31A1C</color>
      <lineStyle>solid</lineStyle>
      <label>Chance above dike</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>exceedance</parameterId>
        <qualifierId>dike</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
    <subplot min="0" max="4">
      <plotWeight>200</plotWeight>
      <color>737373</color>
      <lineStyle>bar</lineStyle>
      <label>Status (0 is normal)</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>status</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
  </plot>
  <plot id="Riverband_Traces">
    <subplot>
      <plotWeight>400</plotWeight>
      <color>6BAED6</color>
      <lineStyle>solid</lineStyle>
      <visibleInLegend>false</visibleInLegend>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>Q.fcst</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
        <ensembleId>riverband_traces</ensembleId>
        <ensembleMemberIndexRange start="0" end="49"/>
      </timeSeriesSet>
      <color>000000</color>
      <lineStyle>solid</lineStyle>
      <label>Readings</label>
      <timeSeriesSet>
        <moduleInstanceId>ImportObserved</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>Q.obs</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>external historical</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
    <subplot min="0" max="1">
      <plotWeight>200</plotWeight>
      <color>FFD21F</color>
      <lineStyle>solid</lineStyle>
      <label>Chance by then of crossing watch</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crossing</parameterId>
        <qualifierId>watch</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>FF8C00</color>
      <lineStyle>solid</lineStyle>
      <label>Chance by then of crossing record</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crossing</parameterId>
        <qualifierId>record</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>E31A1C</color>
      <lineStyle>solid</lineStyle>
      <label>Chance by then of crossing dike</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crossing</parameterId>
        <qualifierId>dike</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
  </plot>
  <plot id="Riverband_Crest_so_far">
    <subplot>
      <plotWeight>400</plotWeight>
      <area>
        <color>C6DBEF</color>
        <opaquenessPercentage>100</opaquenessPercentage>
        <label>Q10 to Q90</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>crest</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q10</ensembleMemberId>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>crest</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q90</ensembleMemberId>
        </timeSeriesSet>
      </area>
      <color>08306B</color>
      <lineStyle>solid;thick</lineStyle>
      <label>Median</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crest</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
        <ensembleId>riverband</ensembleId>
        <ensembleMemberId>Q50</ensembleMemberId>
      </timeSeriesSet>
    </subplot>
    <subplot>
      <plotWeight>400</plotWeight>
      <area>
        <color>C6DBEF</color>
        <opaquenessPercentage>100</opaquenessPercentage>
        <label>Q10 to Q90</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>crest_hours</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q10</ensembleMemberId>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>crest_hours</parameterId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="hour" multiplier="6"/>
          <readWriteMode>read only</readWriteMode>
          <ensembleId>riverband</ensembleId>
          <ensembleMemberId>Q90</ensembleMemberId>
        </timeSeriesSet>
      </area>
      <color>08306B</color>
      <lineStyle>solid;thick</lineStyle>
      <label>Median</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>crest_hours</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="hour" multiplier="6"/>
        <readWriteMode>read only</readWriteMode>
        <ensembleId>riverband</ensembleId>
        <ensembleMemberId>Q50</ensembleMemberId>
      </timeSeriesSet>
    </subplot>
  </plot>
  <plot id="Riverband_Flood_season">
    <subplot>
      <plotWeight>400</plotWeight>
      <area>
        <color>6BAED6</color>
        <opaquenessPercentage>25</opaquenessPercentage>
        <label>T10, band</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>return_level_lower</parameterId>
          <qualifierId>T10</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>return_level_upper</parameterId>
          <qualifierId>T10</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
      </area>
      <area>
        <color>08306B</color>
        <opaquenessPercentage>25</opaquenessPercentage>
        <label>T100, band</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>return_level_lower</parameterId>
          <qualifierId>T100</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>return_level_upper</parameterId>
          <qualifierId>T100</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
      </area>
      <color>6BAED6</color>
      <lineStyle>solid</lineStyle>
      <label>T10</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>return_level</parameterId>
        <qualifierId>T10</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>6BAED6</color>
      <lineStyle>dashed</lineStyle>
      <label>T10, usually</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>return_level_climatology</parameterId>
        <qualifierId>T10</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>08306B</color>
      <lineStyle>solid</lineStyle>
      <label>T100</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>return_level</parameterId>
        <qualifierId>T100</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>08306B</color>
      <lineStyle>dashed</lineStyle>
      <label>T100, usually</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>return_level_climatology</parameterId>
        <qualifierId>T100</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
    <subplot>
      <plotWeight>400</plotWeight>
      <area>
        <color>FFD21F</color>
        <opaquenessPercentage>25</opaquenessPercentage>
        <label>Chance above watch, band</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>season_exceedance_lower</parameterId>
          <qualifierId>watch</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>season_exceedance_upper</parameterId>
          <qualifierId>watch</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
      </area>
      <area>
        <color>FF8C00</color>
        <opaquenessPercentage>25</opaquenessPercentage>
        <label>Chance above record, band</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>season_exceedance_lower</parameterId>
          <qualifierId>record</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>season_exceedance_upper</parameterId>
          <qualifierId>record</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
      </area>
      <area>
        <color>E31A1C</color>
        <opaquenessPercentage>25</opaquenessPercentage>
        <label>Chance above dike, band</label>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>season_exceedance_lower</parameterId>
          <qualifierId>dike</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
        <timeSeriesSet>
          <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
          <valueType>scalar</valueType>
          <parameterId>season_exceedance_upper</parameterId>
          <qualifierId>dike</qualifierId>
          <locationSetId>Riverband</locationSetId>
          <timeSeriesType>simulated forecasting</timeSeriesType>
          <timeStep unit="nonequidistant"/>
          <readWriteMode>read only</readWriteMode>
        </timeSeriesSet>
      </area>
      <color>FFD21F</color>
      <lineStyle>solid</lineStyle>
      <label>Chance above watch</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_exceedance</parameterId>
        <qualifierId>watch</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>FFD21F</color>
      <lineStyle>dashed</lineStyle>
      <label>Chance above watch, usually</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_exceedance_climatology</parameterId>
        <qualifierId>watch</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>FF8C00</color>
      <lineStyle>solid</lineStyle>
      <label>Chance above record</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_exceedance</parameterId>
        <qualifierId>record</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>FF8C00</color>
      <lineStyle>dashed</lineStyle>
      <label>Chance above record, usually</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_exceedance_climatology</parameterId>
        <qualifierId>record</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>E31A1C</color>
      <lineStyle>solid</lineStyle>
      <label>Chance above dike</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_exceedance</parameterId>
        <qualifierId>dike</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
      <color>E31A1C</color>
      <lineStyle>dashed</lineStyle>
      <label>Chance above dike, usually</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_exceedance_climatology</parameterId>
        <qualifierId>dike</qualifierId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
    <subplot min="0" max="4">
      <plotWeight>200</plotWeight>
      <color>737373</color>
      <lineStyle>bar</lineStyle>
      <label>Status (0 is normal)</label>
      <timeSeriesSet>
        <moduleInstanceId>Riverband_Seasonal</moduleInstanceId>
        <valueType>scalar</valueType>
        <parameterId>season_status</parameterId>
        <locationSetId>Riverband</locationSetId>
        <timeSeriesType>simulated forecasting</timeSeriesType>
        <timeStep unit="nonequidistant"/>
        <readWriteMode>read only</readWriteMode>
      </timeSeriesSet>
    </subplot>
  </plot>
  <displayGroup name="Riverband" id="Riverband">
    <displayGroup name="Bands">
      <display name="DEMO">
        <relativeViewPeriod unit="day" start="-3" end="3"/>
        <locationId>DEMO</locationId>
        <plotId>Riverband_Bands</plotId>
      </display>
    </displayGroup>
    <displayGroup name="Traces">
      <display name="DEMO">
        <relativeViewPeriod unit="day" start="-3" end="3"/>
        <locationId>DEMO</locationId>
        <plotId>Riverband_Traces</plotId>
      </display>
    </displayGroup>
    <displayGroup name="Crest so far">
      <display name="DEMO">
        <relativeViewPeriod unit="day" start="-3" end="3"/>
        <locationId>DEMO</locationId>
        <plotId>Riverband_Crest_so_far</plotId>
      </display>
    </displayGroup>
    <displayGroup name="Flood season">
      <display name="DEMO">
        <relativeViewPeriod unit="day" start="0" end="366"/>
        <locationId>DEMO</locationId>
        <plotId>Riverband_Flood_season</plotId>
      </display>
    </displayGroup>
  </displayGroup>
</displayGroups>
