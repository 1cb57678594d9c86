/**
 * Adds where the client is, as ECS `client.*` fields, from the `ip` in an event's context or extra.
 * It needs `--geoip` with a City, Country or ASN database.
 */

// Without a database this throws now, at start-up, rather than for each event.
geoip("127.0.0.1");

/** @type {Logsluice.Transform} */
export default function transform(event) {
  const ip = addressIn(event.context) ?? addressIn(event.extra);
  const record = geoip(ip);
  // An event's own `client` is never overwritten.
  return record ? { client: { ip, geo: geoOf(record), as: networkOf(record) }, ...event } : event;
}

/** @param {Logsluice.Event["context"]} fields */
function addressIn(fields) {
  return Array.isArray(fields) ? undefined : fields?.ip;
}

/** @param {Logsluice.GeoipRecord} record */
function geoOf({ continent, country, subdivisions, city, location }) {
  if (!continent && !country) return undefined;
  return {
    continent_code: continent?.code,
    country_iso_code: country?.iso_code,
    country_name: country?.names?.en,
    region_name: subdivisions?.[0]?.names?.en,
    city_name: city?.names?.en,
    timezone: location?.time_zone,
    location: location?.latitude === undefined ? undefined : { lat: location.latitude, lon: location.longitude },
  };
}

/** @param {Logsluice.GeoipRecord} record */
function networkOf({ autonomous_system_number: number, autonomous_system_organization: name }) {
  return number === undefined ? undefined : { number, organization: { name } };
}
