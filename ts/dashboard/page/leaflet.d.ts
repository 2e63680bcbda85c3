// The build puts Leaflet's own module here, so the page needs no bundler and no import map.
export * from 'leaflet';
