<!DOCTYPE r SYSTEM "r.dtd" [
<!ENTITY % p "<!ENTITY t 'x&#38;#60;'>"> %p;
<!ENTITY m "<p:e a='&t;'>&t;</p:e>"> <!-- c --> <?p q?>
<!NOTATION n PUBLIC "n"> <!ENTITY u SYSTEM "u" NDATA n>
<!ELEMENT r (a+, (b | c)?)*> <!ELEMENT a (#PCDATA | b)*> <!ELEMENT b EMPTY>
<!ATTLIST a k ID #IMPLIED d (x | y) "x" xmlns CDATA #FIXED "&t;">
]><r xmlns:p="u"><a k=" 1 ">&m;<![CDATA[ ]]></a><b/><c xmlns:p="v" p:a="&#10;"><b></b></c></r>
