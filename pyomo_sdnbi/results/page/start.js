// The last script. The others only define things.
byId("views").hidden = !all.length;
if (all.length) {
  startTable();
  startNearest();
  startDesign();
  startMix();
  Promise.all([startFront(), startFilter()]).then(() => (document.body.dataset.ready = "true"));
}
