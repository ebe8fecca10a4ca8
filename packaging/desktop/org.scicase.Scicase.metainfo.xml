<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>org.scicase.Scicase</id>
  <name>Scicase</name>
  <summary>Record an experiment once, and repeat it with a verdict</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT</project_license>
  <description>
    <p>
      Scicase records every process and file of a computational experiment, and draws its pipeline
      as a graph. The experiment can then be repeated without its original files: exactly, only in
      the steps that you click, or with other inputs.
    </p>
  </description>
  <launchable type="desktop-id">org.scicase.Scicase.desktop</launchable>
  <provides>
    <binary>scicase</binary>
    <mediatype>application/x-sciunit</mediatype>
  </provides>
  <content_rating type="oars-1.1"/>
</component>
