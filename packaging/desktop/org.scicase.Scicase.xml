<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-sciunit">
    <comment>Sciunit</comment>
    <icon name="org.scicase.Scicase"/>
    <glob pattern="*.sciunit"/>
    <magic><match type="string" offset="0" value="scicase sciunit "/></magic>
  </mime-type>
</mime-info>
