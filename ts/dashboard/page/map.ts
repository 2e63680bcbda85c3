// Leaflet pans, zooms and fetches tiles. All else is drawn on one canvas.

import type { Marker, Overview, Place, Tiles } from '../views.js';
import { byId, clearedContext, element, setText } from './dom.js';
import { drawGrid } from './grid.js';
import * as L from './leaflet.js';
import { Markers } from './markers.js';
import { drawGround, drawNodes } from './nodes.js';
import { near, Projection } from './projection.js';

export class MapView {
  readonly #map = L.map('map', {
    attributionControl: false,
    zoomControl: false,
    // The canvas is redrawn at each zoom; it is never stretched.
    zoomAnimation: false,
    zoomSnap: 0.25,
    minZoom: 2,
    maxZoom: 19,
  }).setView([0, 0], 2);
  readonly #canvas = element('canvas');
  readonly #markers = new Markers();
  #overview: Overview | undefined;
  #peer: string | undefined;
  #selected: string | undefined;
  #isDrawDue = false;
  /** Until the user takes over, the view grows with what there is to see. */
  #fitted: L.LatLngBounds | 'by the user' | undefined;

  constructor(onSelect: (id: string) => void) {
    const map = this.#map;
    const container = map.getContainer();
    map.getPane('overlayPane')?.append(this.#canvas);
    L.control.zoom({ position: 'topright' }).addTo(map);
    L.control.scale({ imperial: false }).addTo(map);
    const markerAt = ({ containerPoint: { x, y } }: L.LeafletMouseEvent): Marker | undefined =>
      this.#markers.nearest(new Projection(map), x, y);
    map.on('move zoom resize', () => this.#drawSoon());
    map.on('click', (event) => {
      const marker = markerAt(event);
      if (marker) onSelect(marker.id);
    });
    map.on('mousemove', (event) => {
      if (event.originalEvent.buttons) return;
      const marker = markerAt(event);
      container.style.cursor = marker ? 'pointer' : '';
      container.title = marker?.name ?? '';
    });
    for (const gesture of ['pointerdown', 'wheel', 'keydown']) {
      const takeOver = (): void => {
        this.#fitted = 'by the user';
      };
      container.addEventListener(gesture, takeOver, { capture: true, passive: true });
    }
    byId('fit').addEventListener('click', () => this.#fitAnew());
    new ResizeObserver(() => {
      map.invalidateSize();
      if (this.#fitted !== 'by the user') this.#fitAnew();
    }).observe(container);
  }

  showNodes(overview: Overview, peer: string | undefined): void {
    if (overview.tiles && !this.#overview) this.#addTiles(overview.tiles);
    this.#overview = overview;
    this.#peer = peer;
    this.#drawSoon();
  }

  showMarkers(markers: readonly Marker[]): void {
    this.#markers.show(markers);
    this.#fit();
    this.#drawSoon();
  }

  select(id: string | undefined): void {
    this.#selected = id;
    const centre = id && this.#markers.find(id)?.centre;
    if (centre) {
      const place = L.latLng(centre[0], near(this.#map.getCenter().lng, centre[1]));
      this.#map.panInside(place, { padding: [16, 16] });
    }
    this.#drawSoon();
  }

  #addTiles({ url, attribution = '' }: Tiles): void {
    // Public tile servers ask for a referrer. This one is only the page's origin.
    L.tileLayer(url, { maxZoom: 19, referrerPolicy: 'origin' }).addTo(this.#map);
    setText(byId('attribution'), attribution);
  }

  #fitAnew(): void {
    this.#fitted = undefined;
    this.#fit();
  }

  #fit(): void {
    if (this.#fitted === 'by the user' || !this.#overview) return;
    const places: Place[] = [this.#overview.self, ...this.#overview.peers]
      .flatMap(({ route, position }) => (position ? [position, ...route] : route))
      .concat(this.#markers.placed.map(({ centre }) => centre));
    const [first] = places;
    if (!first) return;
    const bounds = L.latLngBounds(places.map(([north, east]) => [north, near(first[1], east)]));
    if (this.#fitted?.contains(bounds)) return;
    this.#map.fitBounds(bounds, { padding: [36, 36], maxZoom: 15, animate: false });
    this.#fitted = this.#map.getBounds();
  }

  #drawSoon(): void {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    requestAnimationFrame(() => {
      this.#isDrawDue = false;
      this.#draw();
    });
  }

  #draw(): void {
    const projection = new Projection(this.#map);
    const { width, height } = projection;
    const context = clearedContext(this.#canvas, width, height);
    Object.assign(this.#canvas.style, { width: `${width}px`, height: `${height}px` });
    L.DomUtil.setPosition(this.#canvas, this.#map.containerPointToLayerPoint([0, 0]));
    drawGrid(context, projection, this.#map.getBounds());
    if (!this.#overview) return;
    drawGround(context, projection, this.#overview, this.#peer);
    this.#markers.draw(context, projection);
    drawNodes(context, projection, this.#overview, this.#peer);
    if (this.#selected) this.#markers.highlight(context, projection, this.#selected);
  }
}
