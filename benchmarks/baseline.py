"""The baseline: a bare FastAPI app. It takes uvicorn's settings as JSON, so as to import nothing of ours."""

import json
import socket
import struct
import sys

import uvicorn
from fastapi import FastAPI, WebSocket

app = FastAPI()


@app.get("/healthz")
async def health() -> dict[str, str]:
    return {"status": "ok"}


@app.post("/echo")
async def echo(body: dict[str, str]) -> dict[str, str]:
    return body


@app.websocket("/ws")
async def stream(websocket: WebSocket) -> None:
    await websocket.accept()
    words: dict[int, int] = {}
    while (message := await websocket.receive())["type"] == "websocket.receive":
        if (buffer := message.get("bytes")) is not None:
            for word in struct.unpack(f"<{len(buffer) // 4}I", buffer):
                words[word & 0xFF] = word
        else:
            await websocket.send_json(json.loads(message["text"]))


if __name__ == "__main__":
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.bind(("127.0.0.1", 0))
    listener.listen(2048)
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(app, **json.loads(sys.argv[1]))).run([listener])
