<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented catalogue of real books. The ISBNs are made up. -->
<library>
  <book isbn="0-00-000001-9" lang="en">
    <title>Pride and Prejudice</title>
    <author>Jane Austen</author>
    <year>1813</year>
    <note>First drafted as <em>First Impressions</em>.</note>
  </book>
  <book isbn="0-00-000002-7" lang="en">
    <title>Frankenstein</title>
    <author>Mary Shelley</author>
    <year>1818</year>
    <note>Subtitled <em>The Modern Prometheus</em>; our copy is <em>fragile</em>.</note>
  </book>
  <book isbn="0-00-000003-5" lang="de">
    <title>Kinder- und Hausmärchen</title>
    <author>Jacob Grimm</author>
    <author>Wilhelm Grimm</author>
    <year>1812</year>
    <contents>
      <chapter><title>Rapunzel</title></chapter>
      <chapter><title>Aschenputtel</title></chapter>
    </contents>
  </book>
  <book isbn="0-00-000004-3" lang="fr">
    <title>Les Misérables</title>
    <author>Victor Hugo</author>
    <year>1862</year>
    <contents>
      <part>
        <title>Fantine</title>
        <chapter><title>Un juste</title></chapter>
        <chapter><title>La chute</title></chapter>
      </part>
    </contents>
  </book>
  <book isbn="0-00-000005-1" lang="en">
    <title>Emma</title>
    <author>Jane Austen</author>
    <year>1815</year>
  </book>
</library>
