<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<generalAdapterRun xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/generalAdapterRun.xsd">
  <general>
    <piVersion>1.24</piVersion>
    <rootDir>%REGION_HOME%/Modules/riverband</rootDir>
    <workDir>%ROOT_DIR%/forecast</workDir>
    <exportDir>%WORK_DIR%/input</exportDir>
    <exportDataSetDir>%WORK_DIR%/dataset</exportDataSetDir>
    <updateExportDataSetDirOnlyOnChange>true</updateExportDataSetDirOnlyOnChange>
    <exportIdMap>IdExportRiverband</exportIdMap>
    <importDir>%WORK_DIR%/output</importDir>
    <importIdMap>IdImportRiverband</importIdMap>
    <dumpFileDir>%REGION_HOME%/DumpFiles</dumpFileDir>
    <dumpDir>%WORK_DIR%</dumpDir>
    <diagnosticFile>%WORK_DIR%/output/diag.xml</diagnosticFile>
    <missVal>-999</missVal>
    <timeZone>
      <timeZoneName>GMT</timeZoneName>
    </timeZone>
  </general>
  <activities>
    <startUpActivities>
      <!-- Whatever ends a run, nothing of the one before may be read or imported as new. -->
      <purgeActivity>
        <filter>%WORK_DIR%/input/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%WORK_DIR%/output/*</filter>
      </purgeActivity>
    </startUpActivities>
    <exportActivities>
      <exportTimeSeriesActivity>
        <exportFile>forecasts.xml</exportFile>
        <ensembleMemberFormat>name</ensembleMemberFormat>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportForecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.fcst</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <externalForecastMaxAge unit="hour" multiplier="72"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
        <omitMissingValues>false</omitMissingValues>
        <omitEmptyTimeSeries>true</omitEmptyTimeSeries>
      </exportTimeSeriesActivity>
      <exportTimeSeriesActivity>
        <exportFile>earlier_forecasts.xml</exportFile>
        <ensembleMemberFormat>name</ensembleMemberFormat>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportForecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.fcst</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
        <omitMissingValues>true</omitMissingValues>
        <omitEmptyTimeSeries>true</omitEmptyTimeSeries>
        <forecastSelectionPeriod unit="day" start="-30" end="0"/>
      </exportTimeSeriesActivity>
      <exportTimeSeriesActivity>
        <exportFile>observed.xml</exportFile>
        <ensembleMemberFormat>name</ensembleMemberFormat>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportObserved</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.obs</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>external historical</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <relativeViewPeriod unit="day" start="-30" end="0"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
        <omitMissingValues>true</omitMissingValues>
        <omitEmptyTimeSeries>true</omitEmptyTimeSeries>
      </exportTimeSeriesActivity>
      <exportTimeSeriesActivity>
        <exportFile>alerts.xml</exportFile>
        <ensembleMemberFormat>name</ensembleMemberFormat>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance_alert</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance_alert</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance_alert</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered_alert</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered_alert</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered_alert</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>status_alert</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>read complete forecast</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
        <omitMissingValues>true</omitMissingValues>
        <omitEmptyTimeSeries>false</omitEmptyTimeSeries>
      </exportTimeSeriesActivity>
      <exportDataSetActivity>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      </exportDataSetActivity>
      <exportParameterActivity>
        <fileName>parameters.xml</fileName>
        <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
      </exportParameterActivity>
      <exportRunFileActivity>
        <exportFile>%WORK_DIR%/run_info.xml</exportFile>
        <properties>
          <string key="model" value="dataset/model.zip"/>
          <string key="refitModel" value="../refitted/model.zip"/>
          <string key="forecastParameter" value="Q.fcst"/>
          <string key="observedParameter" value="Q.obs"/>
          <string key="task" value="apply"/>
          <string key="alerts" value="true"/>
          <string key="briefing" value="../pages/briefing.html"/>
          <string key="crossing" value="true"/>
          <string key="alertProbability" value="0.2"/>
          <string key="unitsOf.crest" value="m3/s"/>
          <string key="unitsOf.crest_hours" value="h"/>
        </properties>
      </exportRunFileActivity>
    </exportActivities>
    <executeActivities>
      <executeActivity>
        <command>
          <executable>C:/riverband/Scripts/riverband.exe</executable>
        </command>
        <arguments>
          <argument>run</argument>
          <argument>%WORK_DIR%/run_info.xml</argument>
        </arguments>
        <timeOut>900000</timeOut>
      </executeActivity>
    </executeActivities>
    <importActivities>
      <importTimeSeriesActivity>
        <importFile>results.xml</importFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.fcst</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
            <ensembleId>riverband</ensembleId>
            <ensembleMemberId>Q05</ensembleMemberId>
            <ensembleMemberId>Q10</ensembleMemberId>
            <ensembleMemberId>Q15</ensembleMemberId>
            <ensembleMemberId>Q20</ensembleMemberId>
            <ensembleMemberId>Q25</ensembleMemberId>
            <ensembleMemberId>Q30</ensembleMemberId>
            <ensembleMemberId>Q35</ensembleMemberId>
            <ensembleMemberId>Q40</ensembleMemberId>
            <ensembleMemberId>Q45</ensembleMemberId>
            <ensembleMemberId>Q50</ensembleMemberId>
            <ensembleMemberId>Q55</ensembleMemberId>
            <ensembleMemberId>Q60</ensembleMemberId>
            <ensembleMemberId>Q65</ensembleMemberId>
            <ensembleMemberId>Q70</ensembleMemberId>
            <ensembleMemberId>Q75</ensembleMemberId>
            <ensembleMemberId>Q80</ensembleMemberId>
            <ensembleMemberId>Q85</ensembleMemberId>
            <ensembleMemberId>Q90</ensembleMemberId>
            <ensembleMemberId>Q95</ensembleMemberId>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>crest</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
            <ensembleId>riverband</ensembleId>
            <ensembleMemberId>Q10</ensembleMemberId>
            <ensembleMemberId>Q50</ensembleMemberId>
            <ensembleMemberId>Q90</ensembleMemberId>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>crest_hours</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
            <ensembleId>riverband</ensembleId>
            <ensembleMemberId>Q10</ensembleMemberId>
            <ensembleMemberId>Q50</ensembleMemberId>
            <ensembleMemberId>Q90</ensembleMemberId>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>crossing</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>crossing</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>crossing</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>status</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.fcst</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="hour" multiplier="6"/>
            <readWriteMode>add originals</readWriteMode>
            <ensembleId>riverband_traces</ensembleId>
            <ensembleMemberIndexRange start="0" end="49"/>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance_alert</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance_alert</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>exceedance_alert</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered_alert</parameterId>
            <qualifierId>watch</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered_alert</parameterId>
            <qualifierId>record</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>raw_lowered_alert</parameterId>
            <qualifierId>dike</qualifierId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>Riverband_Forecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>status_alert</parameterId>
            <locationSetId>Riverband</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="nonequidistant"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </importTimeSeriesActivity>
    </importActivities>
  </activities>
</generalAdapterRun>
