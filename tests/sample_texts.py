"""Tiny files in the formats that we read but do not write."""

XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<mbf version="4.0" xmlns="http://www.mbfbioscience.com/2007/neurolucida">
<contour name="Cell Body" closed="true">
  <point x="5" y="0" z="0" d="1"/><point x="0" y="5" z="0" d="1"/>
  <point x="-5" y="0" z="0" d="1"/><point x="0" y="-5" z="0" d="1"/>
</contour>
<contour name="Grenze ü"><point x="90" y="0" z="0" d="1"/></contour>
<tree type="Dendrite">
  <point x="0" y="6" z="0" d="2"/>
  <spine><point x="1" y="9" z="0" d="1"/></spine>
  <point x="0" y="16" z="0" d="2"/>
  <branch leaf="Normal"><point x="3" y="20" z="0" d="1"/></branch>
  <branch leaf="Normal"><marker><point x="9" y="9" z="9" d="1"/></marker>
    <point x="-5" y="28" z="0" d="2"/></branch>
</tree>
<tree type="Axon" leaf="Normal">
  <point x="0" y="-5" z="0" d="0.5"/><point x="0" y="-25" z="0" d="0.5"/>
</tree>
</mbf>"""

EUTECTIC = """\
No. points   10
No. trees       1

 Point  Type  Tag      X       Y       Z  Thick   Name    Attachment

     1  SOS    0     5.0      .0      .0    .0  body    ------     0
     2  SCP    0      .0     5.0      .0    .0
     3  SCP    0    -5.0      .0      .0    .0
     4  SOE    0      .0    -5.0      .0    .0
     5  MTO    0      .0     6.0      .0   2.0  tree    ------     0
     6   BP    0      .0    16.0      .0   2.0
     7   FS    0     3.0    20.0      .0   1.0
     8   NE    0     3.0  1020.0-10000.0    .5
     9  TAE    0    -5.0    28.0      .0   2.0
    10   DS    0    70.0    70.0      .0    .0
"""

TRACED = """
create soma, dend[3], axon
access soma
{ pt3dadd(0, -5, 0, 10)  pt3dadd(0, 5, 0, 10) }
connect dend[0](0), soma(0.5)
dend[0] { pt3dclear() pt3dadd(0, 6, 0, 2) pt3dadd(0, 16, 0, -2) pt3dadd(0, 2 * 13, 0, 1) }
dend[0] connect dend[1](0), 0.3   // part of the way along
dend[1] { pt3dadd(0, 12, 0, 1)
          pt3dadd(9, 12, 0, 0.5) }
{dend[0] connect dend[2](0), 1}
/* starts away from its parent */
dend[2] { pt3dadd(4, 30, 0, 1) pt3dadd(4, 45, 0, 1) }
connect axon(0), soma(0)
axon { pt3dadd(0, -5, 0, 1) pt3dadd(0, -25, 0, 1) L = 50 diam = 0.5 }
forall { Ra = 100 insert pas nseg = 5 }
"""
