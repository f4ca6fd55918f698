"""Serves a sample town's folder on loopback as XYZ, WMS and WMTS, and prints its port.

A path starts with the image: before, after, patchy (after, with failing tiles), portal (with a page in place of some
tiles) or down (every tile fails).
It also serves the folder's files under "locked", to the user "ann" with the password "secret", and the surface model
as WCS.
"""

import sys
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlparse

from osgeo import gdal

HALF_WORLD, ZOOM = 20037508.342789244, 18
WMS = """<WMT_MS_Capabilities version="1.1.1" xmlns:xlink="http://www.w3.org/1999/xlink">
<Service><Name>OGC:WMS</Name><Title>Town</Title></Service><Capability><Request><GetMap><Format>image/png</Format>
<DCPType><HTTP><Get><OnlineResource xlink:href="{base}/wms?"/></Get></HTTP></DCPType></GetMap></Request>
<Layer><Name>town</Name><Title>Town</Title><SRS>EPSG:3857</SRS>
<LatLonBoundingBox minx="19" miny="47" maxx="20" maxy="48"/></Layer></Capability></WMT_MS_Capabilities>"""
WMTS = f"""<Capabilities xmlns="http://www.opengis.net/wmts/1.0" xmlns:ows="http://www.opengis.net/ows/1.1"
version="1.0.0">
<Contents><Layer><ows:Title>Town</ows:Title><ows:Identifier>town</ows:Identifier>
<ows:WGS84BoundingBox><ows:LowerCorner>19 47</ows:LowerCorner><ows:UpperCorner>20 48</ows:UpperCorner>
</ows:WGS84BoundingBox>
<Style isDefault="true"><ows:Identifier>default</ows:Identifier></Style><Format>image/png</Format>
<TileMatrixSetLink><TileMatrixSet>web</TileMatrixSet></TileMatrixSetLink>
<ResourceURL format="image/png" resourceType="tile"
template="{{base}}/xyz/{{TileMatrix}}/{{TileCol}}/{{TileRow}}"/></Layer>
<TileMatrixSet><ows:Identifier>web</ows:Identifier><ows:SupportedCRS>urn:ogc:def:crs:EPSG::3857</ows:SupportedCRS>
<TileMatrix><ows:Identifier>{ZOOM}</ows:Identifier>
<ScaleDenominator>{HALF_WORLD / 2**ZOOM / 128 / 0.00028}</ScaleDenominator>
<TopLeftCorner>{-HALF_WORLD} {HALF_WORLD}</TopLeftCorner><TileWidth>256</TileWidth><TileHeight>256</TileHeight>
<MatrixWidth>{2**ZOOM}</MatrixWidth><MatrixHeight>{2**ZOOM}</MatrixHeight></TileMatrix></TileMatrixSet></Contents></Capabilities>"""

WCS = """<WCS_Capabilities version="1.0.0" xmlns="http://www.opengis.net/wcs"><ContentMetadata><CoverageOfferingBrief>
<name>surface</name></CoverageOfferingBrief></ContentMetadata></WCS_Capabilities>"""
WCS_COVERAGE = """<CoverageDescription version="1.0.0" xmlns="http://www.opengis.net/wcs"
xmlns:gml="http://www.opengis.net/gml"><CoverageOffering><name>surface</name><domainSet><spatialDomain>
<gml:Envelope srsName="EPSG:32634"><gml:pos>360000 5269840</gml:pos><gml:pos>360160 5270000</gml:pos></gml:Envelope>
<gml:RectifiedGrid><gml:limits><gml:GridEnvelope><gml:low>0 0</gml:low><gml:high>319 319</gml:high></gml:GridEnvelope>
</gml:limits></gml:RectifiedGrid></spatialDomain></domainSet>
<supportedCRSs><requestResponseCRSs>EPSG:32634</requestResponseCRSs><nativeCRSs>EPSG:32634</nativeCRSs></supportedCRSs>
<supportedFormats><formats>GeoTIFF</formats></supportedFormats></CoverageOffering></CoverageDescription>"""


def picture(image, bounds, width, height):
    source = f"{sys.argv[1]}/{'before' if image == 'before' else 'after'}.tif"
    options = {"dstSRS": "EPSG:3857", "outputBounds": bounds, "width": width, "height": height, "dstAlpha": True}
    gdal.Translate("/vsimem/tile.png", gdal.Warp("", source, format="MEM", resampleAlg="cubic", **options))
    return contents("/vsimem/tile.png")


def contents(name):
    file = gdal.VSIFOpenL(name, "rb")
    data = gdal.VSIFReadL(1, gdal.VSIStatL(name).size, file)
    gdal.VSIFCloseL(file)
    return bytes(data)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlparse(self.path)
        image, kind, *rest = address.path.strip("/").split("/")
        query = {name.upper(): value for name, value in parse_qsl(address.query)}
        if image == "locked":
            return self.send_file(Path(sys.argv[1], kind))
        if kind == "wcs":
            return self.send_coverage(query)
        if kind == "xyz":
            zoom, x, y = map(int, rest)
            if image == "down" or (image == "patchy" and (x + y) % 2):
                return self.send_error(404)
            if image == "portal" and (x + y) % 2:
                return self.reply("text/html", b"<html>Please log in</html>")
            side = 2 * HALF_WORLD / 2**zoom
            left, top = x * side - HALF_WORLD, HALF_WORLD - y * side
            return self.reply("image/png", picture(image, (left, top - side, left + side, top), 256, 256))
        if "BBOX" in query:
            bounds = [float(value) for value in query["BBOX"].split(",")]
            return self.reply("image/png", picture(image, bounds, int(query["WIDTH"]), int(query["HEIGHT"])))
        base = f"http://127.0.0.1:{self.server.server_port}/{image}"
        return self.reply("text/xml", (WMS if kind == "wms" else WMTS).replace("{base}", base).encode())

    def do_HEAD(self):
        self.do_GET()

    def send_file(self, path):
        if self.headers["Authorization"] != "Basic " + b64encode(b"ann:secret").decode():
            return self.reply("text/plain", b"", 401, {"WWW-Authenticate": 'Basic realm="town"'})
        if not path.is_file():
            return self.send_error(404)
        data = path.read_bytes()
        if not self.headers["Range"]:
            return self.reply("image/tiff", data)
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        part = data[first : last + 1]
        return self.reply(
            "image/tiff", part, 206, {"Content-Range": f"bytes {first}-{first + len(part) - 1}/{len(data)}"}
        )

    def send_coverage(self, query):
        if "BBOX" not in query:
            text = WCS_COVERAGE if query["REQUEST"] == "DescribeCoverage" else WCS
            return self.reply("text/xml", text.encode())
        bounds, size = list(map(float, query["BBOX"].split(",")[:4])), (int(query["WIDTH"]), int(query["HEIGHT"]))
        gdal.Warp("/vsimem/part.tif", f"{sys.argv[1]}/surface.tif", outputBounds=bounds, width=size[0], height=size[1])
        return self.reply("image/tiff", contents("/vsimem/part.tif"))

    def reply(self, kind, body, status=200, headers=None):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    def log_message(self, *_):
        """Quiet."""


if __name__ == "__main__":
    gdal.UseExceptions()
    server = HTTPServer(("127.0.0.1", 0), Handler)
    print(server.server_port, flush=True)
    server.serve_forever()
