<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by riverband init-fews. -->
<parameters xmlns="http://www.wldelft.nl/fews" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.wldelft.nl/fews https://fewsdocs.deltares.nl/schemas/version1.0/parameters.xsd" version="1.0">
  <parameterGroups>
    <parameterGroup id="Riverband_crest" name="crest">
      <parameterType>instantaneous</parameterType>
      <unit>m3/s</unit>
      <parameter id="crest" name="crest">
        <shortName>crest</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_crest_hours" name="crest_hours">
      <parameterType>instantaneous</parameterType>
      <unit>h</unit>
      <parameter id="crest_hours" name="crest_hours">
        <shortName>crest_hours</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_exceedance" name="exceedance">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="exceedance" name="exceedance">
        <shortName>exceedance</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_crossing" name="crossing">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="crossing" name="crossing">
        <shortName>crossing</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_raw_lowered" name="raw_lowered">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="raw_lowered" name="raw_lowered">
        <shortName>raw_lowered</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_status" name="status">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="status" name="status">
        <shortName>status</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_exceedance_alert" name="exceedance_alert">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="exceedance_alert" name="exceedance_alert">
        <shortName>exceedance_alert</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_raw_lowered_alert" name="raw_lowered_alert">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="raw_lowered_alert" name="raw_lowered_alert">
        <shortName>raw_lowered_alert</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_status_alert" name="status_alert">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="status_alert" name="status_alert">
        <shortName>status_alert</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_return_level" name="return_level">
      <parameterType>instantaneous</parameterType>
      <unit>m3/s</unit>
      <parameter id="return_level" name="return_level">
        <shortName>return_level</shortName>
      </parameter>
      <parameter id="return_level_lower" name="return_level_lower">
        <shortName>return_level_lower</shortName>
      </parameter>
      <parameter id="return_level_upper" name="return_level_upper">
        <shortName>return_level_upper</shortName>
      </parameter>
      <parameter id="return_level_climatology" name="return_level_climatology">
        <shortName>return_level_climatology</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_season_exceedance" name="season_exceedance">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="season_exceedance" name="season_exceedance">
        <shortName>season_exceedance</shortName>
      </parameter>
      <parameter id="season_exceedance_lower" name="season_exceedance_lower">
        <shortName>season_exceedance_lower</shortName>
      </parameter>
      <parameter id="season_exceedance_upper" name="season_exceedance_upper">
        <shortName>season_exceedance_upper</shortName>
      </parameter>
      <parameter id="season_exceedance_climatology" name="season_exceedance_climatology">
        <shortName>season_exceedance_climatology</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_season_status" name="season_status">
      <parameterType>instantaneous</parameterType>
      <unit>-</unit>
      <parameter id="season_status" name="season_status">
        <shortName>season_status</shortName>
      </parameter>
    </parameterGroup>
    <!-- Your region has the following already: leave them out when you merge. -->
    <parameterGroup id="Riverband_Q_fcst_0f47a922" name="Q.fcst">
      <parameterType>instantaneous</parameterType>
      <unit>m3/s</unit>
      <parameter id="Q.fcst" name="Q.fcst">
        <shortName>Q.fcst</shortName>
      </parameter>
    </parameterGroup>
    <parameterGroup id="Riverband_Q_obs_5ef06cd5" name="Q.obs">
      <parameterType>instantaneous</parameterType>
      <unit>m3/s</unit>
      <parameter id="Q.obs" name="Q.obs">
        <shortName>Q.obs</shortName>
      </parameter>
    </parameterGroup>
  </parameterGroups>
</parameters>
